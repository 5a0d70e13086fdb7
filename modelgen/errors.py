"""How modelgen tells its user that something is wrong or doubtful."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class ModelgenError(ValueError):
    """Input that cannot be used. The message says where, what was found, and the fix."""


class ModelgenWarning(UserWarning):
    """A result was produced, but the user should know something about it."""


_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def warn(message: str) -> None:
    """Hand a message to the innermost `collect_warnings`, or else to Python's warnings."""
    collected = _collector.get()
    if collected is None:
        warnings.warn(message, ModelgenWarning, stacklevel=2)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collect_warnings(*, pass_on: bool = False) -> Iterator[list[str]]:
    """Gather the warnings of a block. With `pass_on` they are raised again when it ends."""
    collected: list[str] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)
        for message in collected if pass_on else ():
            warn(message)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest choice, or else lists the choices."""
    known = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower()[:100], known, n=1)
    return f"Did you mean {known[near[0]]!r}?" if near else f"Use one of: {listing(known.values(), 16)}."


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items for a message, counting those past the first few.

    >>> listing(range(5), most=3)
    '0, 1, 2 and 2 more'
    """
    words = [str(item) for item in items]
    rest = len(words) - most
    return ", ".join(words[:most]) + (f" and {rest} more" if rest > 0 else "")
