"""Each built-in machine end to end, on simulated data."""
