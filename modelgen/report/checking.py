"""Check the parts of a summary that only the report reads. Loading has checked its outline."""

from collections.abc import Iterator
from typing import Any

from modelgen.calibration.record import Record
from modelgen.errors import ModelgenError
from modelgen.fitting.coordinates import tool_columns

_LARGEST = 1e30


def refuse_damaged(record: Record, source: str = "The calibration") -> None:
    for place, sound in _checks(record):
        if not sound:
            raise ModelgenError(f"{source} is damaged: its {place} cannot be read. Restore it, or fit again.")


def _checks(record: Record) -> Iterator[tuple[str, bool]]:
    summary = record.summary
    figures = [value for key, value in summary.items() if key.startswith(("rms_", "max_"))]
    yield "RMS figures", all(value is None or _size(value) for value in figures)
    yield "measured range", all(-_LARGEST < low <= high < _LARGEST for low, high in record.measured_range)
    yield "coefficients", all(abs(array).max(initial=0) < _LARGEST for array in (record.values, record.root))
    for entry in summary["parameters"]:
        pitch = [entry.get(key, 0) for key in ("pitch_size_rad", "pitch_uncertainty_rad")]
        yield "parameters", _number(entry["value"]) and all(map(_size, [entry["uncertainty"], *pitch]))
    names = {c.name for c in record.machine.parameters} | set(tool_columns(list(record.tools)))
    for terms in (entry["terms"] for key in ("parameters", "undetermined", "weak") for entry in summary[key]):
        yield "combinations", bool(terms) and terms.keys() <= names and all(map(_number, terms.values()))
    for entry in summary["outliers"]:
        yield "outliers", _size(entry.get("residual_um", entry.get("residual_urad")))
    for entry in summary["noise"]:
        yield "noise", _size(entry.get("sigma_um", entry.get("sigma_urad"))) and _size(entry.get("rows"))
    for entry in summary["views"]:
        yield "views", _size(entry.get("rms_after_um")) and _size(entry.get("rows"))
    for entry in summary["stations"]:
        keys = ("x", "y", "z", "dead_path")
        yield "stations", all(_number(entry.get(key)) and _size(entry.get(f"u_{key}")) for key in keys)
    yield "penalty", summary["penalty"] is None or _penalty(summary["penalty"])
    yield "artefact", summary["artefact"] is None or _artefact(summary["artefact"], record.machine.measures)
    for sample in record.residuals:
        yield "residuals", _residuals(sample, len(record.machine.axes))


def _number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < _LARGEST


def _size(value: Any) -> bool:
    return _number(value) and value >= 0


def _rows(rows: Any, count: int, width: int) -> bool:
    return (
        isinstance(rows, list)
        and len(rows) == count
        and all(isinstance(row, list) and len(row) == width and all(map(_number, row)) for row in rows)
    )


def _penalty(penalty: dict[str, Any]) -> bool:
    lambdas, gammas = penalty.get("lambdas"), penalty.get("gammas") or [1]
    if not isinstance(lambdas, list) or not isinstance(gammas, list):
        return False
    chosen: list[Any] = [penalty.get("lambda"), penalty.get("gamma") if penalty.get("gammas") else 1]
    return (
        0 < len(lambdas) * len(gammas) <= 20_000
        and all(_number(value) and value > 1 / _LARGEST for value in (*lambdas, *gammas, *chosen))
        and _rows(penalty.get("relative_errors"), len(gammas), len(lambdas))
        and _size(penalty.get("nonzero"))
    )


def _artefact(artefact: dict[str, Any], measures: tuple[int, ...]) -> bool:
    labels = [artefact.get(key) for key in ("artefact", "feature")]
    numbers = [artefact.get(prefix + "xyz"[c]) for prefix in ("", "error_", "u_") for c in measures]
    columns = [column for column in (*labels, *numbers) if isinstance(column, list)]
    return (
        len(columns) == len(labels) + len(numbers)
        and len(set(map(len, columns))) == 1
        and all(isinstance(label, str) for column in columns[:2] for label in column)
        and all(value is None or _number(value) for column in columns[2:] for value in column)
    )


def _residuals(sample: dict[str, Any], axes: int) -> bool:
    count, width = len(sample["line"]), 1 if sample["kind"] == "lengths" else 3
    return all(
        _rows(sample[key], count, size) for key, size in (("axes", axes), ("before", width), ("after", width))
    ) and all(
        len(sample[key]) == count and all(isinstance(value, kind) for value in sample[key])
        for key, kind in (("setup", str), ("blunder", bool))
    )
