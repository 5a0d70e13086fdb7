"""The calibration file: one JSON object with a format version."""

import json
from typing import Any

import numpy as np

from modelgen.arrays import Floats
from modelgen.calibration.record import SIGN_CONVENTION, Record
from modelgen.errors import ModelgenError
from modelgen.files import MEBIBYTE, PathLike, read_bytes, write_text
from modelgen.fitting.coordinates import tool_columns
from modelgen.machine.reading import machine_from_document
from modelgen.tables import decode_text
from modelgen.version import __version__

FORMAT = "modelgen calibration"
FORMAT_VERSION = 1
LARGEST_FILE_BYTES = 256 * MEBIBYTE

_NUMBER, _NOTHING = (int, float), type(None)
_FIGURE = (*_NUMBER, _NOTHING)
_COMBINATION = {"name": str, "terms": dict, "meaning": str}
# A dict lists the keys that must be there, and a list gives the shape of each item.
_SHAPE = {
    "machine": {"name": str, "definition": dict},
    "coefficients": dict,
    "tools": [{"name": str, "offset": list, "correction": list}],
    "covariance": {"names": [str], "cholesky_rows": [list]},
    "usual_tool_offset": list,
    "unmodelled_mm": list,
    "measured_range": dict,
    "datum": str,
    "inputs": [{"file": str, "sha256": str}],
    "summary": {
        "solver": str,
        "rule": str,
        "rows": int,
        "improves": bool,
        **{
            f"rms_{when}_{unit}": _FIGURE
            for when in ("before", "after", "held_out")
            for unit in ("um", "urad")
        },
        "parameters": [_COMBINATION | {"value": _NUMBER, "uncertainty": _NUMBER, "unit": str}],
        "undetermined": [_COMBINATION | {"advice": str}],
        "weak": [_COMBINATION | {"advice": str}],
        "outliers": [{"file": str, "line": int}],
        "noise": [{"file": str, "kind": str}],
        "views": [{"view": str}],
        "stations": [{"station": str}],
        "artefact": (dict, _NOTHING),
        "penalty": (dict, _NOTHING),
        "warnings": [str],
    },
    "residuals": [
        {
            "file": str,
            "kind": str,
            **dict.fromkeys(("line", "setup", "axes", "before", "after", "blunder"), list),
        }
    ],
}


def to_text(record: Record) -> str:
    machine = record.machine
    names = [c.name for c in machine.parameters]
    tools = zip(record.tools.items(), record.tool_corrections.tolist(), strict=True)
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"modelgen {__version__}",
        "units": {"length": "mm", "rotary_position": "deg", "error_angle": "rad", "temperature": "degC"},
        "sign_convention": SIGN_CONVENTION,
        "datum": record.datum,
        "machine": {"name": machine.name, "definition": machine.document},
        "inputs": record.inputs,
        "measured_range": dict(zip(machine.axis_names, record.measured_range.tolist(), strict=True)),
        "coefficients": dict(zip(names, record.parameters.tolist(), strict=True)),
        "tools": [
            {"name": name, "offset": offset.tolist(), "correction": change}
            for (name, offset), change in tools
        ],
        "usual_tool_offset": record.usual_offset.tolist(),
        "unmodelled_mm": record.unmodelled.tolist(),
        "summary": record.summary,
        # The covariance itself would lose its small variances beside its large ones.
        "covariance": {
            "names": names + tool_columns(list(record.tools)),
            "cholesky_rows": [row[: index + 1].tolist() for index, row in enumerate(record.root)],
        },
        "residuals": record.residuals,
    }
    return _laid_out(content, 0) + "\n"


def _laid_out(value: Any, depth: int) -> str:
    """Indent the outer levels for people to read, and keep each row of numbers on one line."""
    nested = isinstance(value, list) and value and isinstance(value[0], dict | list)
    if depth == 3 or not (nested or (isinstance(value, dict) and value)):
        return json.dumps(value, allow_nan=False)
    indent = "\n" + "  " * depth
    if nested:
        return "[" + ",".join(f"{indent}  {_laid_out(item, 3)}" for item in value) + indent + "]"
    entries = (f"{indent}  {json.dumps(key)}: {_laid_out(item, depth + 1)}" for key, item in value.items())
    return "{" + ",".join(entries) + indent + "}"


def save(record: Record, path: PathLike) -> None:
    write_text(path, to_text(record))


def load(path: PathLike) -> Record:
    text = decode_text(read_bytes(path, limit_bytes=LARGEST_FILE_BYTES), str(path))
    try:
        content = json.loads(text, parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as error:
        raise _damaged(path, f"it is not valid JSON: {error}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ModelgenError(f"{path}: is not a calibration. Give the file that `modelgen fit --out` wrote.")
    version = content.get("format_version")
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise ModelgenError(
            f"{path}: has format version {version}, from a newer release; this one reads {FORMAT_VERSION}. "
            "Upgrade modelgen."
        )
    try:
        if version != FORMAT_VERSION:
            raise ValueError("its format version is missing")
        _check_shape(content, _SHAPE, "")
        return _record(content, str(path))
    except ModelgenError as error:
        raise _damaged(path, f"its machine cannot be read: {error}") from None
    except ValueError as error:
        raise _damaged(path, str(error)) from None


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is no number")


def _damaged(path: PathLike, problem: str) -> ModelgenError:
    return ModelgenError(f"{path}: is damaged or not a calibration ({problem}). Restore it, or fit again.")


def _check_shape(value: Any, shape: Any, place: str) -> None:
    if not isinstance(value, type(shape) if isinstance(shape, dict | list) else shape):
        raise ValueError(f"{place} is missing or of the wrong kind")
    if isinstance(shape, dict):
        for key, inner in shape.items():
            _check_shape(dict(value).get(key, ...), inner, f"{place}.{key}".lstrip("."))
    elif isinstance(shape, list):
        for item in value:
            _check_shape(item, shape[0], place)


def _numbers(values: Any, count: int, place: str) -> Floats:
    sound = isinstance(values, list) and len(values) == count
    if not sound or not all(type(value) in _NUMBER and abs(value) < 1e100 for value in values):
        raise ValueError(f"{place} should be {count} finite numbers")
    return np.array(values, float)


def _record(content: dict[str, Any], source: str) -> Record:
    machine = machine_from_document(content["machine"]["definition"], content["machine"]["name"], source)
    names, coefficients = [c.name for c in machine.parameters], content["coefficients"]
    tools = {tool["name"]: _numbers(tool["offset"], 3, "a tool's offset") for tool in content["tools"]}
    columns, rows = names + tool_columns(list(tools)), content["covariance"]["cholesky_rows"]
    if coefficients.keys() != set(names) or len(tools) != len(content["tools"]):
        raise ValueError("its coefficients are not those of its machine")
    if content["covariance"]["names"] != columns or len(rows) != len(columns):
        raise ValueError("its covariance is not that of its coefficients")
    values = [_numbers([coefficients[name] for name in names], len(names), "its coefficients")]
    values += [_numbers(tool["correction"], 3, "a tool's correction") for tool in content["tools"]]
    root = np.zeros((len(columns), len(columns)))
    for index, row in enumerate(rows):
        root[index, : index + 1] = _numbers(row, index + 1, "a row of its covariance")
    if content["summary"].get("temperature_range") is not None:
        _numbers(content["summary"]["temperature_range"], 2, "its temperature_range")
    ranges = [
        _numbers(content["measured_range"].get(name), 2, f"the range of {name}")
        for name in machine.axis_names
    ]
    return Record(
        machine,
        np.concatenate(values),
        root,
        _numbers(content["unmodelled_mm"], 3, "unmodelled_mm"),
        tools,
        np.array(ranges),
        content["datum"],
        content["inputs"],
        content["summary"],
        content["residuals"],
        _numbers(content["usual_tool_offset"], 3, "usual_tool_offset"),
    )
