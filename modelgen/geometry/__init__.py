"""Rotations, poses and simple shapes, on plain arrays."""
