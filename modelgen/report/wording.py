"""Text as the page shows it."""

import re
from collections.abc import Iterable

from modelgen.arrays import Floats
from modelgen.machine.parts import Machine

LONGEST_TEXT = 600


def plain(text: str, longest: int = LONGEST_TEXT) -> str:
    """Cut a user's text to a length, and replace what XML or UTF-8 cannot hold.

    >>> plain("a\\x00bcdef", 5)
    'a�bc…'
    """
    cut = text if len(text) <= longest else text[: longest - 1] + "…"
    return "".join(
        c
        if c.isprintable() or c == "\N{NO-BREAK SPACE}"
        else " "
        if c.isspace()
        else "\N{REPLACEMENT CHARACTER}"
        for c in cut
    )


def micro(unit: str) -> str:
    """
    >>> micro("urad/mm")
    'µrad/mm'
    """
    return re.sub("^u", "µ", unit)


def signed(text: str) -> str:
    return re.sub(r"(?<![\w\]])-", "\N{MINUS SIGN}", text)


def position_text(machine: Machine, position: Floats, but: Iterable[int] = ()) -> str:
    """Say where the axes stand, but for some."""
    varied = set(but)
    return ", ".join(
        f"{axis.name} = {signed(f'{at:z.6g}')}{'°' if axis.rotary else ' mm'}".replace(
            " ", "\N{NO-BREAK SPACE}"
        )
        for index, (axis, at) in enumerate(zip(machine.axes, position, strict=True))
        if index not in varied
    )
