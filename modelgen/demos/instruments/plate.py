"""A camera on a plate whose marks are only roughly where they were drawn, laid down in several views."""

from dataclasses import dataclass

import numpy as np

from modelgen.demos.artefacts import write_lengths
from modelgen.demos.bench import MEASUREMENTS, Bench, CheckPoints, placed, point_columns, square_grid
from modelgen.model.poses import spread_over
from modelgen.tables import write_table


@dataclass(frozen=True)
class Instrument:
    """A view is the x and y of the plate's centre in mm, and its turn in degrees."""

    count: int
    pitch_mm: float
    scale_error: float
    mark_error_mm: float
    noise_mm: float
    certificate_noise_mm: float
    views: dict[str, list[float]]
    check_points: int

    def measure(self, bench: Bench) -> CheckPoints:
        drawn, labels = square_grid(self.count, self.pitch_mm)
        true = bench.noisy(drawn * (1 + self.scale_error), self.mark_error_mm)
        axes = bench.axes_at(np.vstack([placed(true, view[:2], view[2]) for view in self.views.values()]))
        write_table(
            MEASUREMENTS,
            {"view": np.repeat(list(self.views), len(labels)), "feature": labels * len(self.views)}
            | bench.axis_columns(bench.noisy(axes, self.noise_mm).round(5))
            | point_columns(np.tile(drawn, (len(self.views), 1)), "ref_"),
        )
        write_lengths(bench, true, labels, self.certificate_noise_mm)
        measured = np.column_stack([axes.min(axis=0), axes.max(axis=0)])
        return CheckPoints(spread_over(measured, self.check_points))
