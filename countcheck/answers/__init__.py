"""What a model says about a column: its effects, and the focus of a study."""
