"""A simulated machine that shares no code with the model: 4 x 4 matrices, straight from the conventions."""

import json
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import legendre
from scipy.spatial.transform import Rotation

UNIT = dict(zip("XYZABC", np.vstack([np.eye(3), np.eye(3)]), strict=True))
SQUARENESS = {"EC0Y": ("Y", 2), "EB0Z": ("Z", 1), "EA0Z": ("Z", 0)}


@dataclass
class Axis:
    name: str
    travel: tuple
    rotary: bool = None
    direction: tuple = None
    point: tuple = (0, 0, 0)

    def __post_init__(self):
        self.rotary = self.name in tuple("ABC") if self.rotary is None else self.rotary
        self.direction = UNIT[self.name] if self.direction is None else np.array(self.direction, float)

    @property
    def one_turn(self):
        return self.rotary and self.travel[1] - self.travel[0] == 360

    def scaled(self, q):
        low, high = self.travel
        return np.clip((2 * q - low - high) / (high - low), -1, 1)


@dataclass
class Simulator:
    """`errors` maps an ISO name such as EYX to a function of that axis's position, or to a constant.

    Constants also serve for EC0Y, EB0Z, EA0Z, and for backlash_X, thermal_X and drift_X.
    """

    axes: list
    on_workpiece: int = 0
    tool: tuple = (0, 0, 0)
    measures: str = "xyz"
    errors: dict = field(default_factory=dict)

    @property
    def names(self):
        return [axis.name for axis in self.axes]

    def toml(self, order=3, basis="legendre", more=""):
        chain = " ".join(["w", *self.names[: self.on_workpiece], "b", *self.names[self.on_workpiece :], "t"])
        lines = [f'chain = "{chain}"', f"tool = {_listed(self.tool)}", f'measures = "{self.measures}"']
        for axis in self.axes:
            lines += [
                f"[axes.{axis.name}]",
                f"travel = {_listed(axis.travel)}",
                f'kind = "{"rotary" if axis.rotary else "linear"}"',
                f"direction = {_listed(axis.direction)}",
                f"point = {_listed(axis.point)}",
            ]
        return "\n".join([*lines, "[errors]", f"order = {order}", f'basis = "{basis}"', more, ""])

    def write(self, folder, **options):
        path = folder / "machine.toml"
        path.write_text(self.toml(**options))
        return path

    def perfect(self):
        return Simulator(self.axes, self.on_workpiece, self.tool, self.measures)

    def with_errors(self, rng, order=3, shift=0.01, turn=2e-5, wavy=False):
        """Legendre series (harmonics on one turn) that fall off with order or, if `wavy`, no polynomials."""
        errors = {}
        for axis in self.axes:
            for letter in "XYZABC":
                size = shift if letter in "XYZ" else turn
                errors[f"E{letter}{axis.name}"] = (_wave if wavy else _series)(axis, rng, order, size)
        pairs = {"EC0Y": "XY", "EB0Z": "XZ", "EA0Z": "YZ"}
        errors |= {
            name: rng.normal(0, 2 * turn) for name, pair in pairs.items() if set(pair) <= set(self.names)
        }
        return Simulator(self.axes, self.on_workpiece, self.tool, self.measures, errors)

    def random_poses(self, rng, count):
        return np.column_stack([rng.uniform(*axis.travel, count) for axis in self.axes])

    def transform(self, q, approach=0, temperature=20):
        q = np.atleast_2d(np.asarray(q, float))
        approach, warming = np.broadcast_to(approach, q.shape), np.asarray(temperature) - 20
        whole = np.tile(np.eye(4), (len(q), 1, 1))
        for index, axis in enumerate(self.axes):
            M = self._motion(axis, q[:, index], approach[:, index], warming)
            parts = np.column_stack(
                [self._error(f"E{letter}{axis.name}", q[:, index]) for letter in "XYZABC"]
            )
            E = _shift(parts[:, :3]) @ _turn(Rotation.from_euler("XYZ", parts[:, 3:]), axis.point)
            carries_tool = index >= self.on_workpiece
            if axis.rotary:
                whole = whole @ (E @ M if carries_tool else M @ E)
            else:
                whole = whole @ (M @ E if carries_tool else E @ M)
        return whole

    def position(self, q, tool=(0, 0, 0), approach=0, temperature=20):
        whole = self.transform(q, approach, temperature)
        tip = np.broadcast_to(np.add(self.tool, tool), (len(whole), 3))
        return np.einsum("nij,nj->ni", whole[:, :3, :3], tip) + whole[:, :3, 3]

    def orientation_error(self, q):
        actual, nominal = self.transform(q)[:, :3, :3], self.perfect().transform(q)[:, :3, :3]
        return Rotation.from_matrix(actual @ nominal.transpose(0, 2, 1)).as_euler("XYZ")

    def readings_at(self, points, start=None):
        """The axis positions at which the tool is on these points, moving only the linear axes."""
        q = np.zeros((len(points), len(self.axes))) if start is None else np.array(start, float)
        linear = [index for index, axis in enumerate(self.axes) if not axis.rotary]
        perfect, steps = self.perfect(), np.eye(len(self.axes))[linear]
        inverse = np.linalg.pinv(
            np.stack([perfect.position(q + s) - perfect.position(q) for s in steps], axis=2)
        )
        for _ in range(8):
            q[:, linear] += np.einsum("nij,nj->ni", inverse, points - self.position(q))
        return q

    def columns(self, q, reference=None, **more):
        """A mapping of columns for `fit`."""
        table = dict(zip(self.names, np.asarray(q).T, strict=True))
        if reference is not None:
            table |= {f"ref_{letter}": reference[:, "xyz".index(letter)] for letter in self.measures}
        return table | {name: np.broadcast_to(values, len(q)) for name, values in more.items()}

    def _error(self, name, q):
        error = self.errors.get(name, 0.0)
        return error(q) if callable(error) else np.full(len(q), error)

    def _motion(self, axis, q, approach, warming):
        direction = axis.direction / np.linalg.norm(axis.direction)
        lag = self.errors.get(f"backlash_{axis.name}", 0) * approach / 2
        if axis.rotary:
            return _turn(Rotation.from_rotvec(np.outer(np.radians(q) - lag, direction)), axis.point)
        for name, (leaning, about) in SQUARENESS.items():
            if leaning == axis.name:
                direction = Rotation.from_rotvec(np.eye(3)[about] * self.errors.get(name, 0)).apply(direction)
        growth = self.errors.get(f"thermal_{axis.name}", 0) * q + self.errors.get(f"drift_{axis.name}", 0)
        return _shift(np.outer(q - lag + growth * warming, direction))


def _listed(values):
    return json.dumps([float(value) for value in values])


def _shift(vectors):
    matrices = np.tile(np.eye(4), (len(vectors), 1, 1))
    matrices[:, :3, 3] = vectors
    return matrices


def _turn(rotations, point):
    matrices = _shift(np.asarray(point, float) - rotations.apply(np.array(point, float)))
    matrices[:, :3, :3] = rotations.as_matrix()
    return matrices


def _series(axis, rng, order, size):
    weights = rng.normal(0, size, (2, order + 1)) / np.maximum(np.arange(order + 1), 1) ** 1.5
    if axis.one_turn:
        return lambda q: sum(
            a * np.cos(k * np.radians(q)) + b * np.sin(k * np.radians(q))
            for k, (a, b) in enumerate(weights.T)
        )
    return lambda q: legendre.legval(axis.scaled(q), weights[0])


def _wave(axis, rng, order, size):
    slope, height, bump = rng.normal(0, size, 3) * [1, 0.6, 0.4]
    rate, phase, centre = rng.uniform(1.5, 4), rng.uniform(0, 7), rng.uniform(-0.7, 0.7)

    def error(q):
        u = np.sin(np.radians(q)) if axis.one_turn else axis.scaled(q)
        return slope * u + height * np.sin(rate * u + phase) + bump * np.exp(-(((u - centre) / 0.4) ** 2))

    return error


def mill():
    axes = [Axis("X", (-300, 300)), Axis("Y", (-200, 200)), Axis("Z", (0, 300))]
    return Simulator(axes, on_workpiece=1, tool=(0, 0, -100))


def stage(half=100):
    return Simulator([Axis("Y", (-half, half)), Axis("X", (-half, half))], measures="xy")


def five_axis():
    linear = [Axis("X", (-300, 300)), Axis("Y", (-250, 250)), Axis("Z", (0, 400))]
    rotary = [Axis("C", (-180, 180)), Axis("A", (-110, 30), point=(0, 0, 50))]
    return Simulator(rotary + linear, on_workpiece=3, tool=(0, 0, -120))


def robot():
    joints = [
        ("Z", (0, 0, 0)),
        ("Y", (0, 0, 300)),
        ("Y", (0, 0, 700)),
        ("X", (0, 0, 750)),
        ("Y", (400, 0, 750)),
    ]
    axes = [Axis(f"J{i}", (-80, 80), True, UNIT[about], point) for i, (about, point) in enumerate(joints, 1)]
    return Simulator(axes, tool=(500, 30, 700))


def random_chain(rng, rotary=None, oblique=True):
    """X, Y and Z, some reversed, with up to two rotary axes, in any order and on either side."""
    axes = []
    for name in "XYZ":
        low = float(rng.integers(-300, 1))
        travel = (low, low + float(rng.integers(200, 600)))
        axes.append(
            Axis(name, travel, direction=UNIT[name] * rng.choice([1, 1, -1]), point=rng.integers(-50, 50, 3))
        )
    for name in rng.permutation(list("ABC"))[: rng.integers(3) if rotary is None else rotary].tolist():
        direction = UNIT[name] + (rng.integers(0, 3, 3) / 2 if oblique and rng.random() < 0.4 else 0)
        travel = (
            (-180, 180)
            if rng.random() < 0.4
            else (-float(rng.integers(60, 120)), float(rng.integers(30, 120)))
        )
        axes.append(Axis(name, travel, direction=direction, point=rng.integers(-80, 80, 3)))
    order = rng.permutation(len(axes))
    return Simulator(
        [axes[i] for i in order], int(rng.integers(len(axes) + 1)), tuple(rng.integers(-120, 120, 3))
    )


def in_view(points, angles=(0, 0, 0), shift=(0, 0, 0)):
    """Points as a reference sees them, where p_workpiece = Rx Ry Rz p_ref + shift."""
    return Rotation.from_euler("XYZ", angles).inv().apply(points - shift)


def rms(errors):
    return float(np.sqrt(np.mean(np.sum(np.square(errors), axis=1))))


def rms_after_alignment(found, true, scale=False):
    """The RMS distance once the best rigid motion, and perhaps scale, is taken out."""
    found, true = found - found.mean(axis=0), true - true.mean(axis=0)
    turned = Rotation.align_vectors(true, found)[0].apply(found)
    return rms(turned * (np.sum(turned * true) / np.sum(turned**2) if scale else 1) - true)
