"""Read files within a size limit, and write them whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from modelgen.errors import ModelgenError

PathLike = str | os.PathLike[str]
MEBIBYTE = 2**20


def read_bytes(path: PathLike, *, limit_bytes: int) -> bytes:
    """Return a file's content, refusing one that is missing, unreadable or over the limit."""
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            too_large = size > limit_bytes
            # A pipe has no size, so the read itself is bounded too.
            content = b"" if too_large else file.read(size or limit_bytes + 1)
    except OSError as error:
        raise ModelgenError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if too_large or len(content) > limit_bytes:
        raise ModelgenError(
            f"{path}: larger than the limit of {limit_bytes / MEBIBYTE:g} MiB for this kind of file. "
            "Check that it is the right file, or split it."
        )
    return content


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block succeeds."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise ModelgenError(f"{path}: exists and is not an ordinary file. Give a file name to write to.")
    scratch = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise ModelgenError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def refuse_overwriting(output: PathLike, *inputs: PathLike | None) -> None:
    """Stop before an output takes the place of one of the inputs."""
    for source in inputs:
        with suppress(OSError):
            if source is not None and Path(output).samefile(source):
                raise ModelgenError(f"{output}: is also an input, and would be lost. Choose another output.")
