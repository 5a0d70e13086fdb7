"""The exported C inverse of a three-axis cubic model, against SciPy's look-up in a grid of the same field."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import modelgen
from benchmarks.measure import Result, best_time
from modelgen.export.exporting import export

POINTS = 50_000
MACHINE = """
chain = "w X b Y Z t"
tool = [0, 0, -100]
errors.order = 3
axes.X.travel = [-300, 300]
axes.Y.travel = [-200, 200]
axes.Z.travel = [0, 300]
"""
# In a file of its own, so that each point costs a real call, as it would in a controller.
LOOP = """
int modelgen_compensate(const double *axes, const double *tool, double *commands);
int compensate_all(int count, const double *axes, double *commands)
{
    int status = 0;
    for (int i = 0; i < count; i++) status |= modelgen_compensate(axes + 3*i, 0, commands + 3*i);
    return status;
}
"""


def calibrate(folder: Path, rng: np.random.Generator) -> modelgen.Calibration:
    """Fit simulated measurements of a machine with errors of some 10 um and 20 urad in every motion."""
    (folder / "mill.toml").write_text(MACHINE)
    model = modelgen.derive(folder / "mill.toml")
    sizes = np.array([0.01 if c.unit == "mm" else 2e-5 for c in model.machine.parameters])
    sizes /= [max(c.order, 1) ** 1.5 for c in model.machine.parameters]
    axes, tool = rng.uniform(*model.machine.travel.T, (1000, 3)), rng.uniform(-50, 50, (1000, 3))
    points = model.generated.position(rng.normal(0, sizes), axes, tool) + rng.normal(0, 2e-4, axes.shape)
    names = [*"XYZ", *(f"{kind}_{letter}" for kind in ("tool", "ref") for letter in "xyz")]
    return modelgen.fit(model, dict(zip(names, np.hstack([axes, tool, points]).T, strict=True)))


def run() -> list[Result]:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        calibration = calibrate(folder, rng)
        calibration.save(folder / "mill.json")
        export(folder / "mill.json", "c", folder / "mill.c")
        export(folder / "mill.json", "grid", folder / "mill.npz")
        (folder / "loop.c").write_text(LOOP)
        build = ["gcc", "-std=c99", "-O2", "-shared", "-fPIC", "mill.c", "loop.c", "-o", "mill.so", "-lm"]
        subprocess.run(build, cwd=folder, check=True)
        library = ctypes.CDLL(str(folder / "mill.so"))
        with np.load(folder / "mill.npz") as grid:
            look_up = RegularGridInterpolator([grid[f"nodes_{n}"] for n in grid["axes"]], grid["correction"])
    wanted = rng.uniform(*calibration.machine.travel.T, (POINTS, 3))
    commands = np.empty_like(wanted)
    pointers = [array.ctypes.data_as(ctypes.c_void_p) for array in (wanted, commands)]
    ours = theirs = np.inf
    # In turns, so that a spell in which the computer runs slower falls on both.
    for _ in range(100):
        seconds, status = best_time(lambda: library.compensate_all(POINTS, *pointers))
        their_seconds, looked_up = best_time(lambda: wanted + look_up(wanted))
        ours, theirs = min(ours, seconds), min(theirs, their_seconds)
    exact = calibration.compensate(wanted)
    off_mm, their_off_mm = (float(np.abs(found - exact).max()) for found in (commands, looked_up))
    if status or off_mm > 1e-6 or their_off_mm > 1e-3:
        raise RuntimeError(f"The answers differ: C by {off_mm} mm, and the grid by {their_off_mm} mm.")
    detail = (
        f"{1e9 * ours / POINTS:.0f} ns a point with gcc -O2, within {1e6 * off_mm:.2g} nm of the library; "
        f"{1e9 * theirs / POINTS:.0f} ns a point on {' x '.join(str(len(nodes)) for nodes in look_up.grid)} "
        f"nodes, within {1e6 * their_off_mm:.0f} nm"
    )
    work = "C inverse of a three-axis cubic model"
    return [Result(work, "SciPy's RegularGridInterpolator", theirs / ours, 5, detail=detail)]
