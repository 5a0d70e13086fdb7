"""The generated Jacobian, against automatic differentiation of the same exact model written by hand."""

import tempfile
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import modelgen
from benchmarks.machines import AXES, FIVE_AXES, TOOL, write_machine
from benchmarks.measure import Result, best_time

ORDER, POSES = 6, 20_000


def turned(point: jax.Array, about: int, angle: jax.Array) -> jax.Array:
    parts, (i, j) = list(point), ((about + 1) % 3, (about + 2) % 3)
    cos, sin = jnp.cos(angle), jnp.sin(angle)
    parts[i], parts[j] = cos * point[i] - sin * point[j], sin * point[i] + cos * point[j]
    return jnp.stack(parts)


def by_hand(parameters: jax.Array, pose: jax.Array) -> jax.Array:
    """One pose's tool point. Here an axis's errors act on the point before its move, but for X's."""
    EC0Y, EB0Z, EA0Z = parameters[-3:]
    series = parameters[:-3].reshape(5, 6, ORDER + 1)
    x, y, z = jnp.eye(3)
    slides = {"X": x, "Y": turned(y, 2, EC0Y), "Z": turned(turned(z, 1, EB0Z), 0, EA0Z)}
    point = jnp.array(TOOL, float)
    for index, name in reversed(list(enumerate("CAXYZ"))):
        (low, high), direction, centre = AXES[name]
        q, centre = pose[index], jnp.array(centre, float)
        basis = [jnp.ones(()), (2 * q - low - high) / (high - low)]
        for k in range(1, ORDER):
            basis.append(((2 * k + 1) * basis[1] * basis[k] - k * basis[k - 1]) / (k + 1))
        errors = series[index] @ jnp.stack(basis)
        if name == "X":
            point += q * slides[name]
        point -= centre
        for about in (2, 1, 0):
            point = turned(point, about, errors[3 + about])
        point += errors[:3]
        point = centre + (turned(point, direction, jnp.radians(q)) if name in "AC" else point)
        if name in "YZ":
            point += q * slides[name]
    return point


def run() -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        model = modelgen.derive(write_machine(Path(folder), FIVE_AXES, ORDER))
    generated, generator = model.generated.jacobian, np.random.default_rng(0)
    parameters = jnp.asarray(generator.normal(0, 1e-3, len(model.parameters)))
    axes = jnp.asarray(generator.uniform(*model.machine.travel.T, (POSES, 5)))
    automatic = jax.jit(jax.vmap(jax.jacrev(by_hand), (None, 0)))
    fill = jax.jit(lambda parameters, axes: axes[:, :3, None] * parameters)
    (ours, found), (theirs, expected), (floor, _) = (
        best_time(lambda function=function: function(parameters, axes).block_until_ready(), repeats=12)
        for function in (generated, automatic, fill)
    )
    difference = float(jnp.abs(found - expected).max())
    if not difference < 1e-10:
        raise RuntimeError(f"the Jacobians differ by {difference}")
    detail = (
        f"{ours * 1e3:.0f} ms against {theirs * 1e3:.0f} ms; filling such an array: {floor * 1e3:.0f} ms; "
        f"largest difference {difference:.0e}"
    )
    work = f"The generated Jacobian, five axes at order {ORDER}, {POSES:,} poses"
    return [Result(work, "jitted jax.jacrev of the model written by hand", theirs / ours, 2, detail=detail)]
