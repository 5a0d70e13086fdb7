"""A fitted machine: how it is made, saved, checked, and used in both directions."""
