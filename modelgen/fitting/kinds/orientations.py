"""The tool's orientation error: the Rx Ry Rz that turns its nominal frame into the actual one."""

from dataclasses import dataclass

import numpy as np

from modelgen.arrays import Floats, Integers
from modelgen.fitting.kinds.base import Dependence, Measured, Terms
from modelgen.fitting.nuisance import Nuisance
from modelgen.geometry.rigid import rotation_angles, turning_axes
from modelgen.model.running import Factors


@dataclass(frozen=True, eq=False)
class Orientations(Measured):
    """In a view, angles are about the view's axes, and count from a zero of the instrument's own."""

    kind = "orientations"
    angular = True

    nominal_frames: Floats
    view_frames: Floats
    zeros: Integers

    def terms(self, rows: slice, pose: Factors, nuisance: Nuisance) -> Terms:
        view = self.view_frames[rows]
        angles = rotation_angles(view.mT @ pose.frame @ self.nominal_frames[rows].mT @ view)
        residual = angles - np.nan_to_num(self.sheet.angles[rows])
        members, dependences = self.zeros[rows], []
        if (members >= 0).any():
            residual[members >= 0] += nuisance["zeros"].values[members[members >= 0]]
            dependences.append(Dependence("zeros", members, np.broadcast_to(np.eye(3), view.shape)))
        return Terms(
            residual,
            by_turn=np.asarray(np.linalg.solve(turning_axes(angles), view.mT)),
            by_nuisance=dependences,
        )
