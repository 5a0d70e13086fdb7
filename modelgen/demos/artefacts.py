"""The certificate of a simulated grid of marks."""

import math

import numpy as np

from modelgen.arrays import Floats
from modelgen.demos.bench import Bench
from modelgen.tables import write_table

CERTIFICATE = "certificate.csv"


def write_lengths(bench: Bench, marks: Floats, labels: list[str], sigma_mm: float) -> None:
    """Certify the lengths of the middle row and column of a square grid, which give it a scale."""
    count = math.isqrt(len(marks))
    numbers = np.arange(len(marks)).reshape(count, count)
    starts, ends = np.column_stack([numbers[[0, -1], count // 2], numbers[count // 2, [0, -1]]])
    lengths = bench.noisy(np.linalg.norm(marks[ends] - marks[starts], axis=1), sigma_mm)
    names = np.array(labels)
    write_table(
        CERTIFICATE,
        {
            "feature": names[starts],
            "to": names[ends],
            "distance [mm]": lengths.round(7),
            "sigma [mm]": sigma_mm,
        },
    )
