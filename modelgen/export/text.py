"""Text for exported files, in which nothing that a user wrote can leave its comment."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2

_WIDTH = 92
_LONGEST_PARAGRAPH = 600
# No line ends, stars, backslashes, double quotes or question marks, which end comments or form trigraphs.
_UNSAFE = re.compile(r"[^A-Za-z0-9 .,:;=+\-_()/']|(?<=;);")


def comment_lines(paragraphs: Iterable[str]) -> list[str]:
    """Wrap paragraphs into plain ASCII.

    >>> comment_lines(["Fr\\u00e4se */ x"])
    ['Frase _/ x']
    """
    lines = []
    for paragraph in paragraphs:
        letters = unicodedata.normalize("NFKD", paragraph[:_LONGEST_PARAGRAPH])
        plain = _UNSAFE.sub("_", "".join(c for c in letters if not unicodedata.combining(c)))
        lines += textwrap.wrap(plain, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    return lines


def commented(mark: str, lines: Iterable[str]) -> list[str]:
    return [f"{mark} {line}" for line in lines]


def file_text(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)


def decimal(value: float) -> str:
    """Spell a number for a controller, with no exponent.

    >>> decimal(-2.5e-5), decimal(-1e-12), decimal(100)
    ('-0.000025', '0.0', '100.0')
    """
    whole, _, fraction = f"{value:z.9f}".partition(".")
    return f"{whole}.{fraction.rstrip('0') or '0'}"


def render(template: str, **values: Any) -> str:
    """Fill in a template of this package. Its `block` filter lays out a list of lines."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["block"] = lambda lines, before="": "\n".join(before + line for line in lines)
    return environment.get_template(template).render(values)
