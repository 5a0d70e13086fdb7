"""Progress of long work. The library reports it, and whoever runs the library may show it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report_progress(task: str, fraction: float | None = None) -> None:
    """Say what is being done, and how much of it is finished if that is known."""
    listener = _listener.get()
    if listener is not None:
        listener(task, fraction)


@contextmanager
def listen_to_progress(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
