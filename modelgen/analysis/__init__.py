"""Figures of merit, from measurements and from calibrations."""
