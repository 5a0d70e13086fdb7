"""Run every example in the docs, and follow every link.

A page's `sh` and `python` blocks run in order, in an empty folder. A block whose first line is
`# file: NAME` is written to that file instead. Other blocks are only shown.
"""

import importlib
import re
import shlex
import sys
import textwrap
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^( *)```(?P<language>\w*)\n(?P<body>.*?)^\1```$", re.MULTILINE | re.DOTALL)
# These make an environment, and one of them runs this very test. CI runs that one.
SET_UP = "python3 -m venv "

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


@pytest.fixture
def importable_folder(tmp_path, monkeypatch):
    """Let a page import a module that it has written, without the next page finding it."""
    monkeypatch.syspath_prepend(tmp_path)
    before = set(sys.modules)
    yield
    for name in set(sys.modules) - before:
        if str(vars(sys.modules[name]).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


def run_commands(cli, body, where):
    for line in body.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words and not (where == "README.md" and line.startswith(SET_UP)):
            assert words[0] == "modelgen", f"{where}: only modelgen can be run. Use a text block for: {line}"
            ran = cli(*words[1:])
            assert ran.code == 0, f"{where}: {line}\n{ran.err}"


@every_page
@pytest.mark.usefixtures("importable_folder")
def test_examples_run(page, cli, tmp_path):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    assert "```" not in BLOCK.sub("", text), "a block is not closed"
    for block in BLOCK.finditer(text):
        language, body = block["language"], textwrap.dedent(block["body"])
        assert language not in ("bash", "shell", "py"), "call it sh or python, so that it is run"
        if named := re.match(r"# file: (.+)\n", body):
            (tmp_path / named[1]).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / named[1]).write_text(body[named.end() :], encoding="utf-8")
        elif language == "sh":
            run_commands(cli, body, page.relative_to(ROOT).as_posix())
        elif language == "python":
            importlib.invalidate_caches()
            # The blank lines make a traceback point at the page's own line.
            exec(compile("\n" * text.count("\n", 0, block.start("body")) + body, page, "exec"), namespace)


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ +(.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-") for heading in headings}


@every_page
def test_links_lead_somewhere(page):
    text = re.sub(r"`[^`]*`", "", prose(page))
    broken = []
    for link in re.findall(r'(?:\]\(|\b(?:src|href)="|^\[[^\]^]+\]: )([^\s)"]+)', text, re.MULTILINE):
        parts = urlsplit(link)
        if parts.scheme:
            continue
        target = (page.parent / unquote(parts.path)).resolve() if parts.path else page
        found = target.exists() and target.is_relative_to(ROOT)
        if not found or (parts.fragment and target.suffix == ".md" and parts.fragment not in anchors(target)):
            broken.append(link)
    assert broken == []
