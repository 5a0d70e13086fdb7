from pathlib import Path

import pytest

from modelgen.machine.builtin import builtin_names, builtin_path
from modelgen.machine.reading import load_machine


@pytest.mark.parametrize("chain", ["w b X t", "w C A X b Y Z t", "w b J1 J2 A3 t", "w X2 U b W Lift B t"])
def test_a_new_file_loads_as_it_is_and_marks_every_guess(cli, chain):
    placeholders = cli("new", "--chain", chain, "--out", "m.toml", "--json").json["placeholders"]
    machine = load_machine("m.toml")
    assert machine.chain == chain
    assert {f"{name}.travel" for name in machine.axis_names} <= set(placeholders)
    assert Path("m.toml").read_text().count("PLACEHOLDER") == len(placeholders)


def test_the_commented_example_works_too(cli):
    cli("new", "--chain", "w b Z t", "--out", "m.toml")
    Path("m.toml").write_text(Path("m.toml").read_text().replace("# [", "[").replace("# order", "order"))
    assert len(load_machine("m.toml").parameters) == 5 * 4 + 6


def test_given_travel_is_no_placeholder(cli):
    travels = ["--travel", "x=-0.1:500", "--travel", "Y=0:1e-3"]
    assert (
        cli("new", "--chain", "w X' b Y t", *travels, "--out", "m.toml", "--json").json["placeholders"] == []
    )
    assert load_machine("m.toml").travel.tolist() == [[-0.1, 500], [0, 0.001]]


def test_the_kind_and_direction_of_a_named_joint_are_guesses(cli):
    placeholders = cli("new", "--chain", "w b J1 t", "--out", "m.toml", "--json").json["placeholders"]
    assert placeholders == ["J1.travel", "J1.kind", "J1.direction", "J1.point"]


@pytest.mark.parametrize("command", [("new", "--chain", "w b Y X t"), ("machines", "xy_stage")])
def test_an_existing_file_is_replaced_only_by_force(cli, command):
    Path("m.toml").write_text("mine")
    ran = cli(*command, "--out", "m.toml")
    assert (ran.code, Path("m.toml").read_text()) == (1, "mine")
    assert "--force" in ran.err
    assert cli(*command, "--out", "m.toml", "--force").code == 0
    assert load_machine("m.toml").chain == "w b Y X t"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["new", "--chain", "X Y Z"], "must start with w"),
        (["new", "--chain", 'w b X"\n[x] t'], "cannot have an axis"),
        (["new", "--chain", "w b X t", "--travel", "Y=0:1"], "Y: is not an axis of the chain"),
        (["new", "--chain", "w b X t", "--travel", "X=0,500"], "two ends, as in"),
        (["new", "--chain", "w b X t", "--travel", "X=5:1"], "the lower first"),
        (["new", "--chain", "w b X t", "--travel", "X=0:inf"], "finite"),
        (["new", "--chain", "w b X t", "--travel", "X=0:1", "x=0:2"], "twice"),
        (["new", "--chain", "w b X t", "--modified"], "with --dh"),
        (["machines"], "Name it"),
        (["machines", "fiveaxis"], "Did you mean 'five_axis'"),
    ],
)
def test_a_mistake_writes_nothing(cli, words, message):
    ran = cli(*words, "--out", "m.toml")
    assert ran.code == 1 and message in ran.err
    assert not list(Path().iterdir())


def test_machines_lists_shows_and_copies(cli):
    listed = cli("machines", "--json").json["machines"]
    assert [machine["name"] for machine in listed] == builtin_names()
    assert all(machine["chain"] in cli("machines").out for machine in listed[:2])
    cli("machines", "five_axis", "--out", "m.toml")
    assert (
        Path("m.toml").read_text()
        == cli("machines", "five_axis").out
        == builtin_path("five_axis").read_text()
    )
