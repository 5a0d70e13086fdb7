"""A made-up machine whose error is a formula, and an inverse of it that shares no code with modelgen."""

import numpy as np


def error(q, tool_length=0.0):
    """Actual minus commanded in mm: scale, squareness, bow, and a tilt that grows with the tool."""
    x, y, z = q.T
    return np.column_stack(
        [
            2e-4 * x - 3e-4 * y + 0.05 * (z / 200) ** 2 + 1e-3 * tool_length * y / 200,
            0.08 * (x / 200) ** 2 + 0.01 * np.sin(x / 9) + 2e-4 * z,
            0.06 * (y / 200) ** 3 - 0.1 * x * y / 200**2 + 0.02,
        ]
    )


class Machine:
    def __init__(self, error=error, backlash=(0, 0, 0), provenance=("a simulated machine",)):
        self.error, self.backlash, self.provenance = error, np.array(backlash, float), list(provenance)
        self.has_backlash = bool(self.backlash.any())
        self.travel_mm = np.array([[-300.0, 300.0]] * 3)
        self.calls = 0

    def commands(self, wanted, tool_length, approach):
        self.calls += 1
        assert (approach is not None) == self.has_backlash
        q = wanted
        for _ in range(5):
            q = wanted - self.error(q, tool_length)
        return q if approach is None else q + approach * self.backlash / 2

    def tool_points(self, motors, tool_lengths):
        """Where the tool goes. A slide stays put until its motor has crossed the play."""
        slides = motors.copy()
        for row in range(1, len(motors)) if self.has_backlash else ():
            slides[row] = np.clip(slides[row - 1], *(motors[row] + np.outer([-0.5, 0.5], self.backlash)))
        return slides + self.error(slides, tool_lengths)


def perfect():
    return Machine(lambda q, tool_length: 0 * q)


def shifted():
    """A machine whose commands are the targets plus 0.01, 0.02 and 0.03 mm."""
    return Machine(lambda q, tool_length: 0 * q - [0.01, 0.02, 0.03])


def distances(points, corners):
    """From each point to a polyline."""
    start, chord = corners[:-1], np.diff(corners, axis=0)
    offset = points[:, None] - start
    along = np.einsum("psk,sk->ps", offset, chord) / np.maximum((chord**2).sum(axis=1), 1e-30)
    offset -= np.clip(along, 0, 1)[..., None] * chord
    return np.sqrt(np.einsum("psk,psk->ps", offset, offset).min(axis=1))


def sampled(corners, per_piece):
    along = np.arange((len(corners) - 1) * per_piece + 1) / per_piece
    return np.column_stack([np.interp(along, np.arange(len(corners)), column) for column in corners.T])
