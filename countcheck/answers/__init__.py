"""What a fitted model says: predictions, ratios and effects."""
