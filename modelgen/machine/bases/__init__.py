"""The families of functions in which an error motion is expanded."""

from modelgen.machine.bases.base import Basis
from modelgen.machine.bases.fourier import Fourier
from modelgen.machine.bases.legendre import Legendre
from modelgen.machine.bases.power import Power
from modelgen.machine.bases.spline import Spline

BASES: dict[str, type[Basis]] = {basis.name: basis for basis in (Legendre, Power, Spline, Fourier)}

__all__ = ["BASES", "Basis", "Fourier", "Legendre", "Power", "Spline"]
