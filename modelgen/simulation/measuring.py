"""What a layout reads on the made-up machine, with noise and blunders."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modelgen.arrays import Floats, Integers
from modelgen.calibration.inverse import axis_lengths, correcting_axes
from modelgen.calibration.record import Record
from modelgen.errors import ModelgenError
from modelgen.fitting.nuisance import numbered, rows_by_number
from modelgen.geometry.rigid import rotation_angles
from modelgen.model.nominal import nominal_factors, reach
from modelgen.model.poses import Poses
from modelgen.model.running import BLOCK_ROWS
from modelgen.planning.sheet import ANGLES, DISTANCE, POINT, READINGS
from modelgen.simulation.layout import Job, Layout
from modelgen.simulation.truth import nearest_readings, true_frames, true_points

_BLUNDER_SIGMAS = (30, 100)
_LEAST_BLUNDER = 1e-5
_ZERO_RAD = 1e-4


class Taken(NamedTuple):
    """The axes' readings, the instrument's with NaN where it has none, and the rows with a blunder."""

    poses: Poses
    readings: Floats
    blunders: Integers


def measure(job: Job, layout: Layout, noise_rad: float, blunders: int) -> Taken:
    """The noise is the instrument's or, where the machine finds marks, that of the axes that find them."""
    machine, count = job.machine, len(layout.poses)
    if not 0 <= blunders <= count // 4:
        raise ModelgenError(f"--blunders must be from 0 to {count // 4}, a quarter of the rows.")
    readings = np.full((count, len(READINGS)), np.nan)
    if layout.marks is None:
        noise, least = np.full(len(READINGS), job.noise_mm), np.full(len(READINGS), reach(machine))
        noise[ANGLES], least[ANGLES] = noise_rad, 1.0
        exact = _instrument_readings(job, layout)
        errors, bad = _errors(job, layout.wanted, noise, _LEAST_BLUNDER * least, blunders)
        return Taken(layout.poses, np.where(layout.wanted, exact + errors, np.nan), bad)
    finding, each = np.tile(correcting_axes(machine), (count, 1)), 1 / axis_lengths(machine)
    errors, bad = _errors(job, finding, job.noise_mm * each, _LEAST_BLUNDER * reach(machine) * each, blunders)
    if layout.design is not None:
        readings[:, POINT] = np.where(layout.wanted[:, POINT], layout.design, np.nan)
    return Taken(layout.poses.moved_to(found_axes(job.truth, layout) + errors), readings, bad)


def found_axes(truth: Record, layout: Layout) -> Floats:
    if layout.marks is None:
        return layout.poses.axes
    return nearest_readings(truth, layout.marks, _with_true_tools(truth, layout))[0].axes


def _with_true_tools(truth: Record, layout: Layout) -> Poses:
    offsets = layout.poses.tool.copy()
    for name, correction in zip(truth.tools, truth.tool_corrections, strict=True):
        offsets[layout.label("tool") == name] += correction
    return replace(layout.poses, tool=offsets)


def _instrument_readings(job: Job, layout: Layout) -> Floats:
    poses = _with_true_tools(job.truth, layout)
    points, readings = true_points(job.truth, poses), np.zeros((len(poses), len(READINGS)))
    turns = _turns(job.truth, poses) if layout.wanted[:, ANGLES].any() else None
    names, (numbers,) = numbered([layout.label("view")], blank_is_none=False)
    for name, rows in zip(names, rows_by_number(numbers, len(names)), strict=True):
        rotation, origin = layout.views[name] if name else (np.eye(3), np.zeros(3))
        readings[rows, POINT] = (points[rows] - origin) @ rotation
        if turns is not None:
            zero = _ZERO_RAD * job.generator.normal(size=3) * bool(name)
            readings[rows, ANGLES] = rotation_angles(rotation.T @ turns[rows] @ rotation) + zero
    for name, station in layout.stations.items():
        own = layout.label("station") == name
        readings[own, DISTANCE] = np.linalg.norm(points[own] - station[:3], axis=1) - station[3]
    return readings


def _turns(truth: Record, poses: Poses) -> Floats:
    """From the tool's nominal frame to its true one."""
    blocks = (poses[start : start + BLOCK_ROWS] for start in range(0, len(poses), BLOCK_ROWS))
    return np.concatenate(
        [true_frames(truth, p) @ nominal_factors(truth.machine, p).frame.mT for p in blocks]
    )


def _errors(
    job: Job, used: np.ndarray, sigmas: Floats, least: Floats, blunders: int
) -> tuple[Floats, Integers]:
    """A blunder spoils one reading of its row, by at least `least` however small the noise is."""
    generator = job.generator
    errors = sigmas * generator.normal(size=used.shape) * used
    rows = np.sort(generator.choice(len(used), blunders, replace=False))
    columns = (generator.uniform(size=used[rows].shape) * used[rows]).argmax(axis=1)
    sizes = np.maximum(sigmas[columns] * generator.uniform(*_BLUNDER_SIGMAS, blunders), least[columns])
    errors[rows, columns] += sizes * generator.choice([-1, 1], blunders)
    return errors, rows
