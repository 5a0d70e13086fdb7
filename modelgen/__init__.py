"""Calibrate the geometry of machines."""
