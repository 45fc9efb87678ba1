"""Steps, the advisor, and saving and loading."""
