"""The list of export targets, and their options. It loads nothing heavy, as --help reads it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Options:
    """Each field is the flag of that name; None takes the target's default. Lengths are mm."""

    prefix: str | None = None
    tolerance: float | None = None
    max_points: int | None = None
    joints: str | None = None
    units: str | None = None
    sign: str | None = None
    through: str | None = None
    home: str | None = None
    tool: Sequence[float] | str | None = None
    temperature: float | None = None


class Target(NamedTuple):
    """`backend` names a function of this package that takes a Job and returns an Export."""

    backend: str
    summary: str
    options: tuple[str, ...] = ()


_STATE = ("tool", "temperature")
_SAMPLED = (*_STATE, "tolerance", "max_points")
_PER_AXIS = (*_SAMPLED, "joints", "through")

TARGETS = {
    "python": Target("code.python.numpy_module", "a module that needs only NumPy"),
    "jax": Target("code.python.jax_module", "a jitted JAX module"),
    "c": Target("code.c.c_file", "one C99 file", ("prefix",)),
    "grid": Target("grid.grid_files", "a look-up table, as CSV and NPZ", _SAMPLED),
    "linuxcnc": Target(
        "controllers.linuxcnc.kinematics_module", "a kinematics module", (*_STATE, "joints", "units")
    ),
    "linuxcnc-tables": Target(
        "controllers.linuxcnc.joint_tables", "a COMP_FILE for each joint", (*_PER_AXIS, "units")
    ),
    "siemens": Target(
        "controllers.siemens.eec", "SINUMERIK EEC: each axis's own error", (*_PER_AXIS, "home")
    ),
    "siemens-cec": Target(
        "controllers.siemens.cec", "SINUMERIK CEC: errors across axes", (*_PER_AXIS, "home", "sign")
    ),
    "aerotech": Target("controllers.aerotech.cal_file", "a .cal file", (*_PER_AXIS, "units", "sign")),
    "klipper": Target("controllers.skew.klipper", "a skew profile", _STATE),
    "marlin": Target("controllers.skew.marlin", "the M852 skew command", _STATE),
}
