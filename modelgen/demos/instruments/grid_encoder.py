"""An uncalibrated grid encoder, read together with the machine's own sensors in several views."""

from dataclasses import dataclass

import numpy as np

from modelgen.arrays import Floats
from modelgen.demos.artefacts import write_lengths
from modelgen.demos.bench import MEASUREMENTS, Bench, CheckPoints, placed, point_columns, square_grid
from modelgen.tables import write_table

TURNED, VERIFICATION, VIEWS = "quarter_turn.csv", "half_turn.csv", "views.csv"


@dataclass(frozen=True)
class Instrument:
    """A view is the x and y of the encoder's centre in mm, and its turn in degrees.

    The machine stops where the encoder reads a node of the mesh. The noise is uniform, of this half-width.
    """

    count: int
    pitch_mm: float
    scale_error: float
    squareness_rad: float
    local_error_mm: float
    noise_mm: float
    certificate_noise_mm: float
    shifted_views: list[list[float]]
    turned_view: list[float]
    check_view: list[float]

    def measure(self, bench: Bench) -> CheckPoints:
        nodes, labels = square_grid(self.count, self.pitch_mm)
        skewed = nodes @ np.array([[1, self.squareness_rad], [0, 1]])
        true = bench.noisy(skewed * (1 + self.scale_error), self.local_error_mm)
        names = [f"view{number}" for number in range(len(self.shifted_views))]
        files = {
            MEASUREMENTS: dict(zip(names, self.shifted_views, strict=True)),
            TURNED: {"quarter_turn": self.turned_view},
            VERIFICATION: {"half_turn": self.check_view},
        }
        for path, views in files.items():
            axes = np.vstack([self._axes(bench, true, view) for view in views.values()])
            # Both instruments' noise shows in the lasers, as the encoder's decides where the machine stops.
            axes += bench.generator.uniform(-self.noise_mm, self.noise_mm, (2, *axes.shape)).sum(axis=0)
            marks = {"view": np.repeat(list(views), len(labels)), "feature": labels * len(views)}
            encoder = point_columns(np.tile(nodes, (len(views), 1)), "ref_")
            write_table(path, marks | bench.axis_columns(axes.round(7)) | encoder)
        shifts = point_columns(np.array(self.shifted_views)[:, :2])
        write_table(VIEWS, {"view": names} | shifts | {"sigma [mm]": 0.0})
        write_lengths(bench, true, labels, self.certificate_noise_mm)
        return CheckPoints(self._axes(bench, true, self.check_view))

    @staticmethod
    def _axes(bench: Bench, true: Floats, view: list[float]) -> Floats:
        return bench.axes_at(placed(true, view[:2], view[2]))
