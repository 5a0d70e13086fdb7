import csv
import tracemalloc

import numpy as np
import openpyxl
import pytest

from modelgen.errors import ModelgenError
from modelgen.tables import Quantity, read_table, write_table

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)"]
LABELS = [*FORMULAS, "'=1+1", "<b>A&B", 'say "a;b", c', "#3", "two\nlines", "007", "-5", "Süd", "", "nan"]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_numbers_and_labels_come_back_exactly(tmp_path, suffix):
    values = np.random.default_rng(0).normal(size=len(LABELS)) * 10.0 ** np.arange(-7, 7)
    values[:5] = np.nan, 5e-324, 1.7976931348623157e308, 0.1 + 0.2, 1e22
    write_table(tmp_path / f"t.{suffix}", {"view": LABELS, "X [mm]": values, "=note": 1})
    table = read_table(tmp_path / f"t.{suffix}", expected=["view", "x"])
    assert table.names == ("view", "x", "=note")
    assert table.labels("view").tolist() == LABELS
    np.testing.assert_array_equal(table.numbers("x", Quantity.LENGTH), values)


def test_a_spreadsheet_sees_no_formula(tmp_path):
    for name in ("t.csv", "t.xlsx"):
        write_table(tmp_path / name, {"=view": FORMULAS, "X [mm]": -1.5})
    with (tmp_path / "t.csv").open() as file:
        assert list(csv.reader(file)) == [["'=view", "X [mm]"], *(["'" + text, "-1.5"] for text in FORMULAS)]
    labels, numbers = openpyxl.load_workbook(tmp_path / "t.xlsx").active.columns
    assert [(cell.data_type, cell.value) for cell in labels] == [("s", text) for text in ["=view", *FORMULAS]]
    assert [cell.value for cell in numbers[1:]] == [-1.5] * 4


def test_a_users_columns_pass_through_unharmed(tmp_path):
    (tmp_path / "in.csv").write_text("X [in];serial;view;note\n1,5;007;1,10;=A1\n2;12;2;\n")
    write_table(tmp_path / "out.csv", read_table(tmp_path / "in.csv", expected=["x"]).columns())
    assert (tmp_path / "out.csv").read_text() == 'X [in],serial,view,note\n1.5,007,"1,10",\'=A1\n2,12,2,\n'


@pytest.mark.parametrize(
    ("name", "columns", "message"),
    [
        ("t.csv", {"X": [1, 2], "Y": [1]}, "one value for each row"),
        ("t.xls", {"X": [1]}, "End the name in .xlsx or .csv"),
        ("t.xlsx", {"X": np.zeros(2**20)}, "do not fit in a worksheet"),
    ],
)
def test_a_refused_table_leaves_the_old_file(tmp_path, name, columns, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(ModelgenError, match=message):
        write_table(tmp_path / name, columns)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_long_table_is_kept_in_little_more_than_its_size(tmp_path):
    path, values = tmp_path / "t.csv", np.random.default_rng(0).uniform(0, 500, (3, 40_000))
    write_table(path, {f"{name} [mm]": column for name, column in zip("xyz", values, strict=True)})
    tracemalloc.start()
    table = read_table(path, expected="xyz")
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    # A Python string for each cell would alone take four times the file.
    assert kept < 1.5 * path.stat().st_size
    np.testing.assert_array_equal([table.numbers(name, Quantity.LENGTH) for name in "xyz"], values)
    assert table.lines[-1] == 40_001
