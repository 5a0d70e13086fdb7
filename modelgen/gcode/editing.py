"""Change some words of a line and keep every other character."""

from collections.abc import Iterable

from modelgen.gcode.blocks import Block, Span
from modelgen.gcode.text import LONGEST_LINE


def edited(block: Block, changes: dict[Span, str]) -> list[str]:
    """Return the block with each span replaced. If it grows too long, its comments get their own line."""
    text = _spliced(block.text, changes)
    if len(text) <= LONGEST_LINE:
        return [text]
    text = _spliced(block.text, changes | dict.fromkeys(block.comments, ""))
    if len(text) > LONGEST_LINE:
        raise block.refusal(f"would grow past a control's {LONGEST_LINE} characters. Shorten it.")
    return ["".join(quoted(block, block.comments)), text]


def quoted(block: Block, spans: Iterable[Span]) -> list[str]:
    return [block.text[start:end] for start, end in spans]


def _spliced(text: str, changes: dict[Span, str]) -> str:
    parts: list[str] = []
    done = 0
    for (start, end), new in sorted(changes.items()):
        parts += (text[done:start], new) if new else (text[done:start].rstrip(" \t"),)
        done = end
    return "".join(parts) + text[done:]
