"""Run a function compiled by Numba. Its cache saves time, and can neither stop a run nor change a result."""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

# Sums may be reordered so that they vectorise. Infinity and NaN keep their meaning.
OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc", "contract"}, "error_model": "numpy"}

_lock = threading.Lock()
_ready: dict[Callable, Callable] = {}


def compiled(function: Callable, *arguments: Any) -> Any:
    """Call `function`, always with arguments of the same types. What it calls must be in its own file."""
    with _lock:
        if function not in _ready:
            signature = tuple(numba.typeof(argument) for argument in arguments)
            try:
                _ready[function] = _through_cache(function, signature)
            except Exception:
                # A fault that is not the cache's is raised again here.
                _ready[function] = numba.njit(signature, **OPTIONS)(function)
    return _ready[function](*arguments)


def _through_cache(function: Callable, signature: tuple) -> Callable:
    dispatcher: Any = numba.njit(cache=True, **OPTIONS)(function)
    folder = Path(dispatcher.stats.cache_path)
    pattern, seal = f"*.{function.__name__}-*.nb[ic]", folder / f"{function.__name__}.sha256"
    # Numba would run damaged machine code without noticing, so its files are checked first.
    if not seal.is_file() or seal.read_bytes() != _digest(folder, pattern):
        for path in folder.glob(pattern):
            path.unlink(missing_ok=True)
    dispatcher.compile(signature)
    if dispatcher.stats.cache_misses:
        with suppress(OSError):
            seal.write_bytes(_digest(folder, pattern))
    return dispatcher


def _digest(folder: Path, pattern: str) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.glob(pattern)))).digest()
