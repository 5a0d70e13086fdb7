import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from modelgen.errors import ModelgenError, collect_warnings
from modelgen.tables import Quantity, is_renishaw, read_rtl, rtl_table

SAMPLE = Path(__file__).with_name("two_targets.rtl")
TEXT = SAMPLE.read_text(encoding="utf-8")
ONE_WAY = re.sub(r"(?m)^([246] \d) .*", r"\1 0.0", TEXT)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rtl")

    def run(text, encoding="utf-8", name="t.rtl"):
        (folder / name).write_bytes(text.encode(encoding))
        with collect_warnings() as warnings:
            return read_rtl(folder / name), warnings

    return run


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "utf-8"),
        (TEXT.replace("\n", "\r\n\r\n"), "cp1252"),
        (TEXT.replace(".", ",").replace(" ", "\t"), "utf-16"),
        (TEXT.lower().replace("0.000 ", "0.000\n"), "utf-8-sig"),
    ],
)
def test_even_runs_come_back_and_errors_are_micrometres(read, text, encoding):
    test, warnings = read(text, encoding)
    assert test.targets_mm.tolist() == [0, 100, 100, 0] * 3
    assert test.directions.tolist() == [1, 1, -1, -1] * 3
    assert test.errors_mm[:4].tolist() == [0, 0.004, 0.009, 0.001]
    assert not warnings


def test_the_filling_of_a_one_way_test_is_dropped(read):
    test, _ = read(ONE_WAY.replace("0 0 2 0", "0 1 2 0"))
    assert test.runs.tolist() == [1, 1, 3, 3, 5, 5]


def test_descending_targets_start_in_the_negative_direction(read):
    test, warnings = read(TEXT.replace("100.000", "-100.000"))
    assert test.directions[:4].tolist() == [-1, -1, 1, 1]
    assert "targets descend" in warnings[0]


@pytest.mark.parametrize(
    ("text", "message"), [(ONE_WAY, "exactly 0"), (TEXT.replace("4 1 3.0\n", ""), "only 11 of the 12")]
)
def test_doubts_are_voiced(read, text, message):
    assert message in read(text)[1][0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (": rtl", ": rta", "an angular test"),
        ("DEVIATIONS::", "", "no DEVIATIONS"),
        ("EOF::", "", "cut short"),
        ("EOF::", TEXT, "a second TARGET DATA"),
        ("count: 2", "count: 3", "line 8: lists 2 targets"),
        ("100.000", "0.000", "line 8.*out of order"),
        ("count:6", "count:4", "Run-count is 4"),
        ("0 0 2 0", "0 1 2 0", "one-way test, but its even runs hold readings"),
        ("1 2 4.0", "1 2 four", "line 15: 'four' is not a number"),
        ("1 2 4.0", "1 2", "line 15.*not a run"),
        ("1 2 4.0", "1 3 4.0", "line 15: there is no target 3"),
        ("1 2 4.0", "1 1 4.0", "line 15: repeats"),
    ],
)
def test_a_broken_file_is_refused(read, old, new, message):
    with pytest.raises(ModelgenError, match=message):
        read(TEXT.replace(old, new))


def test_an_angular_file_is_known_by_its_name(read):
    assert is_renishaw("X.RTA") and not is_renishaw("x.csv")
    with pytest.raises(ModelgenError, match="an angular test"):
        read(TEXT, name="t.rta")


def test_as_a_table_the_reference_is_target_plus_error():
    table = rtl_table(SAMPLE, "Y", "y", {"X [mm]": 25.0, "Y": 7.0})
    assert table.names == ("y", "x", "ref_y", "approach_y", "view")
    np.testing.assert_allclose(table.numbers("ref_y", Quantity.LENGTH)[:3], [0, 100.004, 100.009], rtol=1e-15)
    assert set(table.numbers("x", Quantity.LENGTH)) == {25}
    assert table.where(1).endswith("line 15")


WORDS = re.split(r"(\s+)", TEXT)
SLIPS = ["", "\n", " ", "0", "-1", "2.5", "1e300", "nan", "x", ":", "RUNS::", "Targets:"]


@given(st.dictionaries(st.integers(0, len(WORDS) - 1), st.sampled_from(SLIPS), min_size=1, max_size=3))
def test_no_slip_gives_a_traceback(read, slips):
    with suppress(ModelgenError):
        test, _ = read("".join(slips.get(index, word) for index, word in enumerate(WORDS)))
        assert len(test.errors_mm) == len(test.targets_mm) > 0
        assert np.isfinite(test.errors_mm).all()
