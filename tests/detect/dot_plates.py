"""Simulated scans of a dot grid, drawn from exact geometry. Lengths are in pixels unless named otherwise."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from modelgen.surfaces import HeightMap

PIXEL_MM = 0.002
HEIGHT_MM = 1e-4


@dataclass
class Plate:
    """`centres` and `indices` are complex, and cover every dot that was drawn."""

    heights: np.ndarray
    centres: np.ndarray
    indices: np.ndarray
    pitch: float
    radius: float

    @property
    def surface(self):
        return HeightMap(self.heights, (PIXEL_MM, PIXEL_MM))

    @property
    def pitch_mm(self):
        return self.pitch * PIXEL_MM

    @property
    def margins(self):
        """How far each dot's rim stays inside the outermost pixels."""
        beyond = complex(*self.heights.shape[::-1]) - 1 - 1j - self.centres
        return np.min([self.centres.real, self.centres.imag, beyond.real, beyond.imag], axis=0) - self.radius

    def distances(self, dot):
        rows, columns = np.indices(self.heights.shape)
        return np.abs(columns + 1j * rows - dot)

    def match(self, grid):
        """Return which true dot each found one is, and its error."""
        true = np.column_stack([self.centres.real, self.centres.imag])
        errors, which = KDTree(true).query(grid.centres_mm / PIXEL_MM)
        return which, errors


def plate(
    shape=(300, 400),
    pitch=30.3,
    *,
    diameter=0.5,
    turn_deg=7,
    sign=1,
    edge=1.0,
    missing=0.0,
    warp=0.002,
    seed=0,
):
    """A clean, level plate. `edge` is the width of the rim's ramp, and `warp` a smooth distortion."""
    rng = np.random.default_rng(seed)
    middle, size = complex(*shape[::-1]) / 2, np.hypot(*shape)
    steps = np.arange(-int(size / pitch / 2) - 2, int(size / pitch / 2) + 3)
    indices = (steps[:, None] + 1j * steps).ravel()
    offsets = (indices + rng.uniform() + 1j * rng.uniform()) * pitch * np.exp(1j * np.radians(turn_deg))
    centres = middle + offsets * (1 + warp * 4 * np.abs(offsets / size) ** 2)
    radius, heights = diameter * pitch / 2, np.zeros(shape)
    drawn = rng.uniform(size=len(indices)) >= missing
    for dot, centre in enumerate(centres):
        rows, columns = (
            np.arange(max(0, int(at - radius - edge - 1)), min(count, int(at + radius + edge + 2)))
            for at, count in zip((centre.imag, centre.real), shape, strict=True)
        )
        drawn[dot] &= len(rows) * len(columns) > 0
        if drawn[dot]:
            depth = radius - np.abs(columns + 1j * rows[:, None] - centre)
            heights[np.ix_(rows, columns)] += sign * HEIGHT_MM * np.clip(0.5 + depth / edge, 0, 1)
    return Plate(heights, centres[drawn], indices[drawn], pitch, radius)


def spoil(plate, *, noise=0.03, gaps=0.03, spikes=0.005, tilt=0.004, seed=0):
    """Add an offset, tilt, a bow of ten dot heights, waves, noise, spikes and unmeasured pixels."""
    rng = np.random.default_rng(seed)
    z, shape = plate.heights, plate.heights.shape
    y, x = np.linspace(-1, 1, shape[0])[:, None], np.linspace(-1, 1, shape[1])
    z += 12 + tilt * PIXEL_MM * (shape[1] * x - 0.6 * shape[0] * y) / 2
    z += HEIGHT_MM * (10 * (x**2 + 0.5 * y**2) + 0.5 * np.sin(5 * x) * np.cos(4 * y))
    z += rng.normal(0, noise * HEIGHT_MM, shape)
    spiked = rng.uniform(size=shape) < spikes
    z[spiked] += rng.normal(0, 30 * HEIGHT_MM, spiked.sum())
    z[rng.uniform(size=shape) < gaps] = np.nan
    return plate
