"""What every command shares."""

import importlib
import json
import os
import shlex
import subprocess
import sys

import pytest

import modelgen
from modelgen.cli import generate
from modelgen.cli.main import COMMANDS, EXAMPLES, build_parser
from modelgen.cli.output import Outcome
from modelgen.errors import warn


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help_with_examples_that_parse(cli, name):
    ran = cli(name, "--help")
    assert ran.code == 0 and "examples:" in ran.out
    lines = (EXAMPLES + importlib.import_module(f"modelgen.cli.{name}").EXAMPLES).replace("\\\n", " ")
    examples = [shlex.split(line, comments=True) for line in lines.splitlines()]
    own = [words[1:] for words in examples if words[:2] == ["modelgen", name] and "--help" not in words]
    assert own
    for words in own:
        assert build_parser().parse_args([*words, "--json"]).json


def test_help_loads_no_heavy_library():
    code = "import sys; from modelgen.cli.main import build_parser; build_parser(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "modelgen.cli.fit" in loaded.split()
    assert not {"numpy", "scipy", "sympy", "jax", "numba", "matplotlib", "rich", "jinja2"} & set(
        loaded.split()
    )


def test_version(cli):
    assert cli("--version").out == f"modelgen {modelgen.__version__}\n"


@pytest.mark.parametrize("words", [[], ["calibrate"], ["generate", "xy_stage"]])
def test_a_wrong_command_line_shows_the_usage(cli, words):
    ran = cli(*words)
    assert (ran.code, ran.out) == (2, "")
    assert ran.err.startswith("usage: modelgen")


def test_a_failure_is_a_plain_message_and_with_json_one_object(cli):
    plain, as_json = cli("inspect", "zxy_om"), cli("inspect", "zxy_om", "--json")
    assert (plain.code, plain.out, as_json.code) == (1, "", 1)
    assert plain.err.startswith("error: zxy_om") and "zxy_omm" in plain.err
    assert json.loads(as_json.out)["error"] in plain.err


def test_warnings_go_to_standard_error_and_labels_cannot_steer_the_terminal(cli, monkeypatch):
    def run(_):
        warn("view \x1b[2J is odd")
        return Outcome({"value": float("nan")}, "view \x1b[2J")

    monkeypatch.setattr(generate, "run", run)
    ran = cli("generate", "m", "--out", "o")
    assert (ran.out, ran.err) == ("view \\x1b[2J\n", "warning: view \\x1b[2J is odd\n")
    assert cli("generate", "m", "--out", "o", "--json").json == {
        "value": None,
        "warnings": ["view \x1b[2J is odd"],
    }


def test_an_interruption_leaves_no_traceback(cli, monkeypatch):
    def run(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(generate, "run", run)
    assert cli("generate", "m", "--out", "o") == (130, "", "interrupted\n")


def test_a_reader_that_has_left_causes_no_complaint():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [sys.executable, "-m", "modelgen", "machines"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_every_public_name_loads():
    assert all(getattr(modelgen, name) for name in modelgen.__all__)
    with pytest.raises(AttributeError):
        _ = modelgen.calibrate
