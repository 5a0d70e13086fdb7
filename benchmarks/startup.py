"""How soon the command line answers."""

import sys

from benchmarks.measure import Result, run_process

REPEATS = 15


def run() -> list[Result]:
    commands = [sys.executable, "-m", "modelgen", "--help"], [sys.executable, "-c", "import numpy"]
    # In turns, so that a busy moment slows both.
    rounds = [[run_process(command) for command in commands] for _ in range(REPEATS)]
    if "usage: modelgen" not in rounds[0][0].output:
        raise RuntimeError("--help printed no help")
    ours, theirs = (min(process.seconds for process in side) for side in zip(*rounds, strict=True))
    detail = f"{ours * 1e3:.0f} ms against {theirs * 1e3:.0f} ms"
    against = '`python -c "import numpy"`'
    return [Result("Time of `modelgen --help`", against, ours / theirs, 2, at_most=True, detail=detail)]
