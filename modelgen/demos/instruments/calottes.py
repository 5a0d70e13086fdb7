"""A microscope on a bar of calottes, each measured twice: stitched to its neighbours, and alone."""

from dataclasses import dataclass

import numpy as np

from modelgen.arrays import Floats
from modelgen.demos.bench import MEASUREMENTS, Bench, CheckPoints, in_space, lattice, placed, point_columns
from modelgen.detect.feature_table import feature_table
from modelgen.detect.features import detect_spheres
from modelgen.tables import write_table

STITCHED, SINGLE, CENTRES = "stitched.csv", "single.csv", "stitched_centres.csv"


@dataclass(frozen=True)
class Instrument:
    """A bar is its first calotte's x and y in mm, its direction in degrees, and the calottes measured."""

    radius_mm: float
    depth_mm: float
    spacing_mm: float
    milling_error_mm: float
    field_mm: float
    pixels: int
    height_noise_mm: float
    stage_noise_mm: float
    stitch_noise_mm: float
    bars: list[list[float]]
    check_bars: list[list[float]]

    def measure(self, bench: Bench) -> CheckPoints:
        bars = [self._centres(bench, *bar) for bar in self.bars]
        labels = [f"bar{n + 1}_{i + 1}" for n, bar in enumerate(bars) for i in range(len(bar))]
        single = bench.noisy(bench.coordinates_at(np.vstack(bars)), self.stage_noise_mm)
        self._write_fields(bench, SINGLE, labels, single)
        self._write_fields(bench, STITCHED, labels, np.vstack([self._stitched(bench, bar) for bar in bars]))
        for source, reference, out in ((STITCHED, None, CENTRES), (SINGLE, CENTRES, MEASUREMENTS)):
            spheres = detect_spheres([source], radius=self.radius_mm, cap=True)
            write_table(out, feature_table(spheres, reference=reference))
            given = ("--reference", reference) if reference else ()
            bench.log("detect", "spheres", source, "--cap", "--radius", self.radius_mm, *given, "--out", out)
        checks = [self._centres(bench, *bar) for bar in self.check_bars]
        return CheckPoints(bench.axes_at(np.vstack(checks)))

    def _centres(self, bench: Bench, x: float, y: float, turn_deg: float, count: float) -> Floats:
        along = placed(lattice(self.spacing_mm * np.arange(count), [0]), (x, y), turn_deg)
        return bench.noisy(in_space(along), self.milling_error_mm)

    def _stitched(self, bench: Bench, centres: Floats) -> Floats:
        """The stage places the first field. Each later one is placed from the last, so errors add up."""
        steps = bench.noisy(np.diff(centres, axis=0), self.stitch_noise_mm)
        return np.asarray(np.cumsum(np.vstack([bench.coordinates_at(centres[:1]), steps]), axis=0))

    def _write_fields(self, bench: Bench, path: str, labels: list[str], centres: Floats) -> None:
        side = np.linspace(-self.field_mm / 2, self.field_mm / 2, self.pixels)
        pixels = centres[:, None, :2].round(1) + lattice(side, side)
        across = np.sum((pixels - centres[:, None, :2]) ** 2, axis=2)
        below = np.maximum(np.sqrt(np.maximum(self.radius_mm**2 - across, 0)), self.radius_mm - self.depth_mm)
        points = np.dstack([pixels, bench.noisy(centres[:, 2:] - below, self.height_noise_mm)])
        features = np.repeat(labels, self.pixels**2)
        write_table(path, {"feature": features} | point_columns(points.reshape(-1, 3).round(5)))
