"""Which member of a coupled group gives the group its name."""

from modelgen.machine.parts import Coefficient, Machine, Role


def naming_order(machine: Machine) -> list[int]:
    """Return the parameters' indices: squareness first, then rotary axes' locations, then low orders."""

    def precedence(coefficient: Coefficient) -> tuple[int, int, bool]:
        motion = coefficient.motion
        if motion.role is Role.SQUARENESS:
            tier = 0
        elif coefficient.location_name:
            along_the_axis = abs(machine.axes[motion.axis].direction[motion.component]) > 0.9
            tier = 2 if along_the_axis else 1
        else:
            tier = 3
        return tier, coefficient.order, motion.role is Role.TURN

    return sorted(range(len(machine.parameters)), key=lambda index: precedence(machine.parameters[index]))
