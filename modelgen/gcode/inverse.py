"""Ask the compensator for many points at once, and blame the right line if one fails."""

import numpy as np

from modelgen.arrays import Floats, Integers
from modelgen.errors import ModelgenError
from modelgen.gcode.job import AXES, Compensator, LineError

# Adding up offsets and increments can overshoot an end of travel by rounding.
_ROUNDING_MM = 1e-7


class Inverse:
    def __init__(self, compensator: Compensator) -> None:
        self._compensator = compensator
        self.travel = np.asarray(compensator.travel_mm, dtype=float)

    def both_ways(self, wanted: Floats, tool_length: float, lines: Integers) -> Floats:
        """Return commands of shape (n, ways, 3): one way, or with backlash each way of approach."""
        if not self._compensator.has_backlash:
            return self.commands(wanted, tool_length, None, lines)[:, None]
        approach = np.tile([[1.0] * 3, [-1.0] * 3], (len(wanted), 1))
        return self.commands(wanted.repeat(2, axis=0), tool_length, approach, lines.repeat(2)).reshape(
            -1, 2, 3
        )

    def commands(
        self, wanted: Floats, tool_length: float, approach: Floats | None, lines: Integers
    ) -> Floats:
        inside = np.clip(wanted, self.travel[:, 0], self.travel[:, 1])
        excess = np.abs(wanted - inside)
        if (outside := excess.max(axis=1) > _ROUNDING_MM).any():
            line = lines[outside.argmax()]
            row, axis = divmod(int((excess * (lines == line)[:, None]).argmax()), 3)
            low, high = self.travel[axis]
            raise LineError(
                int(line),
                f"reaches {AXES[axis]} = {wanted[row, axis]:.10g} mm in machine coordinates, "
                f"outside the travel of {low:g} to {high:g} mm. "
                "Check the work offset, the tool length and the units.",
            )
        return self._solve(inside, tool_length, approach, lines)

    def _solve(self, wanted: Floats, tool_length: float, approach: Floats | None, lines: Integers) -> Floats:
        try:
            commands = np.asarray(self._compensator.commands(wanted, tool_length, approach), dtype=float)
        except ModelgenError as error:
            if len(wanted) == 1:
                raise LineError(int(lines[0]), str(error)) from None
            for half in slice(len(wanted) // 2), slice(len(wanted) // 2, None):
                self._solve(
                    wanted[half], tool_length, None if approach is None else approach[half], lines[half]
                )
            raise
        if not (solved := np.isfinite(commands).all(axis=1)).all():
            raise LineError(
                int(lines[solved.argmin()]), "The calibration gives no command for this move. Check the fit."
            )
        return commands
