"""What each column is in the study, and which rows belong together."""
