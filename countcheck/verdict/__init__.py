"""From the checks to one p-value, a verdict and its findings."""
