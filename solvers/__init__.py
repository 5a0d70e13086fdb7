"""Least squares, penalties and model selection, on plain arrays."""
