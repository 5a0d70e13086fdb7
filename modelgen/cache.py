"""The user's cache of generated and compiled code. Whatever is wrong with it, a run only takes longer."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from modelgen.errors import ModelgenError
from modelgen.files import MEBIBYTE, read_bytes, write_text
from modelgen.version import __version__

MOST_ENTRIES = 100
_LARGEST_ENTRY_BYTES = 64 * MEBIBYTE
_STAGES_THAT_GENERATE = ("machine", "geometry", "symbolic", "codegen")


def cached_text(key: str, make: Callable[[], str]) -> str:
    """Return the text that `make` gives, from the cache if it holds a sound copy under this key."""
    folder = _private_folder("generated")
    if folder is None:
        return make()
    name = _digest(f"{_generator_digest()}\n{key}".encode())
    with suppress(OSError, ModelgenError, UnicodeError):
        seal, _, content = _read(folder / name).partition(b"\n")
        if seal.decode() == _digest(name.encode() + content):
            return content.decode()
    text = make()
    with suppress(OSError, ModelgenError):
        if not (folder / name).is_symlink():
            write_text(folder / name, f"{_digest((name + text).encode())}\n{text}")
        _prune(folder)
    return text


@contextmanager
def compiled_folder() -> Iterator[Path | None]:
    """Yield a folder for a compiler's own cache, with only those files that are as it left them."""
    folder, seals = _private_folder("compiled"), _private_folder("seals")
    if folder is None or seals is None or not _drop_damaged(folder, seals):
        yield None
        return
    known = set(folder.iterdir())
    yield folder
    with suppress(OSError, ModelgenError):
        for entry in set(folder.iterdir()) - known:
            (seals / _digest(entry.name.encode() + _read(entry))).touch()
        _prune(folder)
        _prune(seals)


def _drop_damaged(folder: Path, seals: Path) -> bool:
    try:
        for entry in folder.iterdir():
            if not (seals / _digest(entry.name.encode() + _read(entry))).exists():
                entry.unlink()
    except (OSError, ModelgenError):
        return False
    return os.access(folder, os.W_OK)


def _private_folder(name: str) -> Path | None:
    """What is cached gets run, so a folder that someone else can write to is not used."""
    try:
        root = Path(os.environ.get("MODELGEN_CACHE") or user_cache_path("modelgen", appauthor=False))
        for folder in (root, root / name):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = folder.stat()
            if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
                return None
    except (OSError, RuntimeError):
        return None
    return root / name


def _read(path: Path) -> bytes:
    return read_bytes(path, limit_bytes=_LARGEST_ENTRY_BYTES) if path.is_file() else b""


def _prune(folder: Path) -> None:
    for entry in sorted(folder.iterdir(), key=lambda path: path.stat().st_mtime)[:-MOST_ENTRIES]:
        entry.unlink()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@cache
def _generator_digest() -> str:
    """The version, and the generator's own source: a checkout changes between releases."""
    package = Path(__file__).parent
    paths = [
        path
        for stage in _STAGES_THAT_GENERATE
        for path in sorted((package / stage).rglob("*"))
        if path.suffix in (".py", ".jinja")
    ]
    return __version__ + _digest(b"".join(path.read_bytes() for path in paths))
