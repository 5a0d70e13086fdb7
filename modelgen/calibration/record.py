"""All that a calibration knows, as plain fields."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from modelgen.arrays import Floats
from modelgen.fitting.coordinates import Coordinates
from modelgen.machine.parts import Machine

SIGN_CONVENTION = "error = actual - nominal position, of the tool relative to the workpiece"


@dataclass(frozen=True, eq=False)
class Record:
    """`values` are the parameters and then the named tools' corrections, in mm and radians.

    Their covariance is `root @ root.T`. `tools` holds each named tool's offset as the data gave it.
    `unmodelled` is the RMS in mm, for x, y and z, of errors that the data show and the model cannot follow.
    `usual_offset` is an unnamed tool that was measured: zeros if the declared one was, or none.
    """

    machine: Machine
    values: Floats
    root: Floats
    unmodelled: Floats
    tools: dict[str, Floats]
    measured_range: Floats
    datum: str
    inputs: list[dict[str, str]]
    summary: dict[str, Any]
    residuals: list[dict[str, Any]] = field(repr=False)
    usual_offset: Floats = field(default_factory=lambda: np.zeros(3))

    @property
    def parameters(self) -> Floats:
        return self.values[: len(self.machine.parameters)]

    @property
    def tool_corrections(self) -> Floats:
        return self.values[len(self.machine.parameters) :].reshape(-1, 3)

    @cached_property
    def coordinates(self) -> Coordinates:
        """Those in which `values` is u."""
        count, tools = len(self.machine.parameters), len(self.tools)
        return Coordinates(
            self.machine, np.zeros(count), np.eye(count), np.zeros((tools, 3)), np.arange(tools)
        )
