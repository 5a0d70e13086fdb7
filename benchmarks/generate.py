"""The whole `generate` command with nothing cached, against plain sympy and against a longer chain."""

import runpy
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import sympy

from benchmarks.machines import AXES, EIGHT_AXES, FIVE_AXES, TOOL, write_machine
from benchmarks.measure import Result, run_process

ORDER = 6
# Plain sympy needs many minutes for the whole Jacobian. It gets only these columns, so the ratio is a floor.
COLUMNS = slice(3, None, 20)


def shift(vector: sympy.Matrix) -> sympy.Matrix:
    matrix = sympy.eye(4)
    matrix[:3, 3] = vector
    return matrix


def turn(about: int, angle: sympy.Expr) -> sympy.Matrix:
    rotation = (sympy.rot_ccw_axis1, sympy.rot_ccw_axis2, sympy.rot_ccw_axis3)[about](angle)
    return sympy.diag(rotation, 1)


def plain_sympy() -> Callable[..., np.ndarray]:
    """Multiply the matrices, differentiate by the coefficients, and lambdify."""
    parameters, pose = sympy.symbols(f"k:{30 * (ORDER + 1) + 3}"), sympy.symbols("C A X Y Z")
    series = np.reshape(parameters[:-3], (5, 6, ORDER + 1))
    EC0Y, EB0Z, EA0Z = parameters[-3:]
    leaning = {"X": sympy.eye(4), "Y": turn(2, EC0Y), "Z": turn(0, EA0Z) * turn(1, EB0Z)}
    point = sympy.Matrix([*TOOL, 1])
    for q, coefficients in zip(pose[::-1], series[::-1], strict=True):
        (low, high), direction, centre = AXES[q.name]
        basis = [sympy.legendre(k, (2 * q - low - high) / (high - low)) for k in range(ORDER + 1)]
        x, y, z, a, b, c = coefficients @ basis
        out, back = shift(sympy.Matrix(centre)), shift(-sympy.Matrix(centre))
        E = shift(sympy.Matrix([x, y, z])) * out * turn(0, a) * turn(1, b) * turn(2, c) * back
        if q.name in leaning:
            M = shift(q * leaning[q.name][:3, direction])
        else:
            M = out * turn(direction, q * sympy.pi / 180) * back
        point = E * (M * point) if q.name == "X" else M * (E * point)
    return sympy.lambdify([parameters, pose], point[:3, :].jacobian(parameters[COLUMNS]), cse=True)


def generate(folder: Path, chain: str, order: int) -> float:
    """The best of three runs, each in a new process with an empty cache."""
    machine = write_machine(folder, chain, order)
    command = [sys.executable, "-m", "modelgen", "generate", machine, "--out", folder / "module.py"]
    caches = [tempfile.mkdtemp(dir=folder) for _ in range(3)]
    return min(run_process(command, {"MODELGEN_CACHE": cache}).seconds for cache in caches)


def run() -> list[Result]:
    with tempfile.TemporaryDirectory() as name:
        eight = generate(Path(name), EIGHT_AXES, 8)
        five = generate(Path(name), FIVE_AXES, ORDER)
        module = runpy.run_path(str(Path(name) / "module.py"))
    start = time.perf_counter()
    jacobian = plain_sympy()
    theirs = time.perf_counter() - start
    parameters = np.random.default_rng(0).normal(0, 1e-3, len(module["PARAMETERS"]))
    pose = np.array([40.0, -30, 120, -80, 250])
    ours = module["jacobian"](parameters, pose[None])[0][:, COLUMNS]
    difference = np.abs(ours - jacobian(parameters, pose)).max()
    if not difference < 1e-9:
        raise RuntimeError(f"the Jacobians differ by {difference}")
    return [
        Result(
            f"The whole `generate` command, nothing cached: five axes, order {ORDER}",
            "sympy multiplying the matrices, differentiating and lambdifying",
            theirs / five,
            20,
            detail=f"A lower bound: {five:.2f} s for everything, against {theirs:.0f} s for only "
            f"{ours.shape[1]} of the {len(parameters)} columns, which agree to {difference:.0e}",
        ),
        Result(
            "Time of the same for eight axes, order 8",
            f"five axes, order {ORDER}",
            eight / five,
            10,
            at_most=True,
            detail=f"{eight:.2f} s against {five:.2f} s",
        ),
    ]
