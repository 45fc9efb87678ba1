"""What a statistic looks like when the model is true: by refits, or in the large-sample limit."""
