"""Rewriting G-code takes time in proportion to the program's length, in constant memory."""

import json
import math
import sys
import tempfile
import time
from collections import deque
from pathlib import Path

import numpy as np

from benchmarks.measure import Result, run_process
from modelgen.arrays import Floats
from modelgen.gcode import GcodeOptions, rewrite_program

LINES = 1_000_000
ORIGIN_MM = np.array([20.0, -30.0, -100.0])


def error(q: Floats) -> Floats:
    x, y, z = q.T / 200
    return 0.02 * np.column_stack([x * y + z, x * x - z, y * y * y + x * z])


class SimulatedMachine:
    travel_mm = np.array([[-200.0, 200.0]] * 3)
    has_backlash = False
    provenance = ("a simulated machine",)

    def commands(self, wanted: Floats, tool_length: float, approach: Floats | None) -> Floats:
        return wanted - error(wanted - error(wanted))


def surface_point(index: int) -> tuple[float, float, float]:
    return 100 * math.sin(index / 200), 100 * math.sin(index / 7001), 5 * math.cos(index / 90)


def write_program(path: Path, lines: int) -> None:
    """A finishing pass in steps of up to 0.5 mm, with a small circle in every thousand lines."""
    with path.open("w") as file:
        file.write("G21 G90 G54 G0 X0 Y0 Z5 F1000\n")
        for index in range(1, lines):
            block = "G1 X{:.4f} Y{:.4f} Z{:.4f}".format(*surface_point(index))
            file.write("G2 I2 (boss)\n" if index % 1000 == 500 else f"{block}\n")


def rewrite(source: str, target: str) -> None:
    options = GcodeOptions(work_offsets_mm={"G54": ORIGIN_MM.tolist()})
    start = time.process_time()
    summary = rewrite_program(source, target, SimulatedMachine(), options)
    print(json.dumps({"seconds": time.process_time() - start, "moves": summary.moves_corrected}))


def measure(folder: Path, lines: int, repeats: int) -> tuple[float, float]:
    """Return the processor time without start-up, and the peak memory in MiB, of a process of its own."""
    source, target = folder / "in.ngc", folder / "out.ngc"
    write_program(source, lines)
    command = [sys.executable, "-m", "benchmarks.gcode", str(source), str(target)]
    runs = [run_process(command, {"PYTHONPATH": str(Path(__file__).parents[1])}) for _ in range(repeats)]
    reports = [json.loads(process.output) for process in runs]
    with target.open() as file:
        last = np.array([[float(word[1:]) for word in deque(file, 1)[0].split()[1:]]]) + ORIGIN_MM
    miss = np.linalg.norm(last + error(last) - ORIGIN_MM - surface_point(lines - 1))
    if reports[0]["moves"] != lines or miss > 0.001:
        raise RuntimeError(f"The program of {lines} lines was not rewritten correctly.")
    return float(np.mean([report["seconds"] for report in reports])), 1024 * runs[0].peak_gib


def run() -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        short_seconds, short_mib = measure(Path(folder), LINES // 10, repeats=3)
        long_seconds, long_mib = measure(Path(folder), LINES, repeats=1)
    against = "a tenth of them"
    times = f"{long_seconds:.1f} s and {short_seconds:.2f} s; both end within 1 um of the target"
    sizes = f"{long_mib:.0f} MiB and {short_mib:.0f} MiB"
    return [
        Result(
            "Time for a million G-code lines", against, long_seconds / short_seconds, 12, True, detail=times
        ),
        Result("Memory for a million G-code lines", against, long_mib / short_mib, 1.2, True, detail=sizes),
    ]


if __name__ == "__main__":
    rewrite(*sys.argv[1:])
