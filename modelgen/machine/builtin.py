"""Find the built-in machine files."""

from pathlib import Path

from modelgen.errors import ModelgenError, suggestion


def builtin_folder() -> Path:
    """A wheel carries `machines/` inside this package; a checkout has it at the top."""
    here = Path(__file__).resolve().parent
    installed = here / "builtin_files"
    return installed if installed.is_dir() else here.parents[1] / "machines"


def builtin_names() -> list[str]:
    return sorted(path.stem for path in builtin_folder().glob("*.toml"))


def builtin_path(name: str) -> Path:
    return builtin_folder() / f"{name}.toml"


def builtin_text(name: str) -> str:
    if name.lower() not in builtin_names():
        raise ModelgenError(f"{name}: no built-in machine has that name. {suggestion(name, builtin_names())}")
    return builtin_path(name.lower()).read_text(encoding="utf-8")


def builtin_summary(name: str) -> str:
    """The comment on the file's first line."""
    return builtin_text(name).partition("\n")[0].lstrip("# ")
