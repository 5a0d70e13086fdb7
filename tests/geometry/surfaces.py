"""Simulated points on balls, faces and calottes."""

import numpy as np


def on_sphere(rng, centre, radius, count=25, half_angle_deg=90, noise=0.0):
    height = rng.uniform(np.cos(np.radians(half_angle_deg)), 1, count)
    turn = rng.uniform(0, 2 * np.pi, count)
    across = np.sqrt(1 - height**2)
    outward = np.column_stack([across * np.cos(turn), across * np.sin(turn), height])
    return centre + radius * outward + rng.normal(0, noise, (count, 3))


def on_plane(rng, point, normal, size=(30, 30), count=16, noise=0.0):
    along = np.linalg.svd(np.atleast_2d(normal))[2][1:]
    return point + rng.uniform(-0.5, 0.5, (count, 2)) * size @ along + rng.normal(0, noise, (count, 3))


def calotte(rng, centre, radius=1.0, depth=0.3, width=2.4, pixels=120, noise=2e-4, spikes=0.01):
    """A height map's points: a hollow, off the middle of a tilted face."""
    steps = np.linspace(-width / 2, width / 2, pixels)
    x, y = (part.ravel() for part in np.meshgrid(steps + 0.04 * width, steps - 0.03 * width))
    hollow = np.where(x**2 + y**2 < radius**2, -np.sqrt(np.abs(radius**2 - x**2 - y**2)), np.inf)
    z = np.minimum(hollow, depth - radius + 0.01 * x - 0.02 * y) + rng.normal(0, noise, x.size)
    z += (rng.random(x.size) < spikes) * rng.normal(0, 0.2, x.size)
    return centre + np.column_stack([x, y, z])
