"""The Jupyter widget. It holds no statistics: it asks the session, and shows the answers."""
