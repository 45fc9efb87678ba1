"""What a fit predicts for any rows, and how surely."""
