"""What each controller does with its file, written from the formats' descriptions alone."""

import configparser
import re
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator


def _code(path):
    return [line for line in Path(path).read_text().splitlines() if not line.startswith(";")]


def comp_file(path, positions, approach):
    """Reading stops at the first line that is not three numbers. Type 1 is added to the command."""
    rows = []
    for line in Path(path).read_text().splitlines():
        try:
            nominal, up, down = map(float, line.split())
        except ValueError:
            break
        rows.append((nominal, up, down))
    nominal, up, down = np.transpose(rows)
    assert len(rows) <= 256 and (np.diff(nominal) > 0).all()
    return np.where(approach > 0, np.interp(positions, nominal, up), np.interp(positions, nominal, down))


def siemens_variables(path, kind):
    first, channel, *assignments, last = _code(path)
    assert Path(path).read_text().startswith(first)
    assert (first, channel, last) == (f"%_N_{kind}_INI", "CHANDATA(1)", "M17")
    assert all(re.fullmatch(r"\$A[A-Z_]+\[[\w,]+\]=(-?\d+(\.\d+)?|\(AX\d+\))", line) for line in assignments)
    return dict(line.split("=") for line in assignments)


def _siemens_curve(variables, name, table, point, positions):
    step, low, high, modulo = (
        float(variables[f"{name}_{k}[{table}]"]) for k in ("STEP", "MIN", "MAX", "IS_MODULO")
    )
    count = round((high - low) / step) + 1
    assert f"{name}[{point.format(count)}]" not in variables
    values = [float(variables[f"{name}[{point.format(n)}]"]) for n in range(count)]
    return np.interp(
        (positions - low) % (high - low) + low if modulo else positions, low + step * np.arange(count), values
    )


def eec(path, axes, wanted):
    """Return what is added to each command: a positive value drives the axis in the negative direction."""
    variables = siemens_variables(path, "AX_EEC")
    columns = zip(axes, wanted.T, strict=True)
    return -np.transpose(
        [_siemens_curve(variables, "$AA_ENC_COMP", f"0,{a}", f"0,{{}},{a}", q) for a, q in columns]
    )


def cec(path, wanted):
    """Return the sum of the tables' values on each of AX1, AX2 ..."""
    variables, sums = siemens_variables(path, "NC_CEC"), np.zeros_like(wanted)
    for table in range(sum("INPUT_AXIS" in name for name in variables)):
        follows, moves = (int(variables[f"$AN_CEC_{k}_AXIS[{table}]"][3:-1]) - 1 for k in ("INPUT", "OUTPUT"))
        sums[:, moves] += _siemens_curve(variables, "$AN_CEC", table, f"{table},{{}}", wanted[:, follows])
    return sums


def aerotech(path, wanted):
    """Return the sum of the tables' values on each of the axes 1, 2 ..."""
    sums = np.zeros_like(wanted)
    for table in "\n".join(_code(path)).split(":END")[:-1]:
        lines = table.strip().splitlines()
        heads = " ".join(line for line in lines if line.startswith(":"))
        keys, words = dict(re.findall(r"(\w+)=(\S+)", heads)), heads.split()
        values = np.loadtxt([line for line in lines if not line.startswith(":")])
        if words[0] == ":START":
            nodes = float(keys["SAMPLEDIST"]) * np.arange(len(values)) - float(keys.get("OFFSET", 0))
            sums[:, int(words[1]) - 1] += np.interp(wanted[:, int(words[1]) - 1], nodes, values)
            continue
        row, column, *outputs = (int(word) - 1 for word in words[1:5])
        rows = float(words[5]) * np.arange(len(values)) - float(keys["OFFSETROW"])
        columns = float(words[6]) * np.arange(int(words[7])) - float(keys["OFFSETCOL"])
        sums[:, outputs] += look_up(
            [rows, columns], values.reshape(len(rows), -1, 2), wanted[:, [row, column]]
        )
    return sums


def look_up(nodes, values, positions):
    held = np.clip(positions, [n[0] for n in nodes], [n[-1] for n in nodes])
    return RegularGridInterpolator(nodes, values)(held)


def klipper_factors(path):
    config = configparser.RawConfigParser(inline_comment_prefixes=(";", "#"))
    config.read(path)
    assert config.sections() == ["skew_correction", "skew_correction modelgen"]
    return [config.getfloat("skew_correction modelgen", f"{plane}_skew") for plane in ("xy", "xz", "yz")]


def marlin_factors(path):
    millimetres, command = _code(path)
    match = re.fullmatch(r"M852 I(-?[\d.]+)(?: J(-?[\d.]+) K(-?[\d.]+))?", command)
    assert millimetres == "G21"
    return [float(factor or 0) for factor in match.groups()]


def skewed(factors, wanted):
    (xy, xz, yz), (x, y, z) = factors, wanted.T
    return np.column_stack([x - xy * y - (xz - xy * yz) * z, y - yz * z, z])
