"""A laser tracker that stands on the workpiece table, in a pose of its own, and follows the tool."""

from dataclasses import dataclass

import numpy as np

from modelgen.demos.bench import MEASUREMENTS, Bench, CheckPoints, point_columns
from modelgen.geometry.rigid import rotation_matrices
from modelgen.model.poses import Poses, spread_over
from modelgen.simulation.truth import true_points
from modelgen.tables import write_table


@dataclass(frozen=True)
class Instrument:
    """Each of `tools_mm` is added to the declared tool, and is followed to `points` random poses."""

    place_mm: list[float]
    angles_deg: list[float]
    tools_mm: list[list[float]]
    points: int
    noise_mm: float
    check_points: int

    def measure(self, bench: Bench) -> CheckPoints:
        tools, travel = np.repeat(self.tools_mm, self.points, axis=0), bench.machine.travel
        axes = bench.generator.uniform(travel[:, 0], travel[:, 1], (len(tools), len(travel))).round(1)
        true = true_points(bench.truth, Poses.at(axes, tools))
        seen = (true - self.place_mm) @ rotation_matrices(np.radians(self.angles_deg))
        write_table(
            MEASUREMENTS,
            {"view": "tracker"}
            | bench.axis_columns(axes)
            | point_columns(tools, "tool_")
            | point_columns(bench.noisy(seen, self.noise_mm).round(4), "ref_"),
        )
        return CheckPoints(spread_over(travel, self.check_points))
