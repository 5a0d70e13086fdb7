"""From what an instrument writes to the tables that `fit` and machine files take."""
