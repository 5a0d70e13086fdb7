"""The machines that the speed of derivation and of generated code is measured on."""

from pathlib import Path

TOOL = (0, 0, -120)
# By name: the travel, the direction's component, and a point on the axis. A, B and C are rotary.
AXES = {
    "C": ((-170, 170), 2, (0, 0, 0)),
    "A": ((-110, 30), 0, (0, 0, 50)),
    "X": ((-300, 300), 0, (0, 0, 0)),
    "Y": ((-250, 250), 1, (0, 0, 0)),
    "Z": ((0, 400), 2, (0, 0, 0)),
    "U": ((0, 150), 0, (0, 0, 0)),
    "W": ((0, 200), 2, (0, 0, 0)),
    "B": ((-90, 90), 1, (0, 0, 80)),
}
FIVE_AXES = "w C A X b Y Z t"
EIGHT_AXES = "w C A U X b Y Z W B t"


def write_machine(folder: Path, chain: str, order: int) -> Path:
    lines = [f'chain = "{chain}"', f"tool = {list(TOOL)}", f"errors.order = {order}"]
    for name in filter(AXES.__contains__, chain.split()):
        travel, _, point = AXES[name]
        kind = "rotary" if name in "ABC" else "linear"
        lines.append(f'axes.{name} = {{ travel = {list(travel)}, point = {list(point)}, kind = "{kind}" }}')
    path = folder / "machine.toml"
    path.write_text("\n".join(lines))
    return path
