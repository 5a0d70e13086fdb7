"""Named sums of coefficients."""

from collections.abc import Mapping
from typing import Any


def combination(name: str, terms: Mapping[str, float], **more: Any) -> dict[str, Any]:
    """The form in which every command and file gives a combination."""
    return {"name": name, "terms": {key: float(weight) for key, weight in terms.items()}, **more}


def written_out(terms: Mapping[str, float], most: int | None = None) -> str:
    """Write a sum for people to read.

    >>> written_out({"EXZ_2": 1.0, "EBZ_2": -120.0, "EAZ_2": 1 / 3}, most=2)
    'EXZ_2 - 120 EBZ_2 + ...'
    """
    text = ""
    for name, weight in list(terms.items())[:most]:
        size = f"{abs(weight):.4g}"
        text += f" {'-' if weight < 0 else '+'} {'' if size == '1' else size + ' '}{name}"
    text = text.removeprefix(" + ").strip()
    return text + (" + ..." if most is not None and len(terms) > most else "")
