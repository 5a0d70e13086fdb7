import csv

import numpy as np
import pytest

from modelgen.calibration import storage
from tests import simulator
from tests.report import calibrations

TERMS = """name,value,half_width,unit,per
=1+1,0.3,,um,
warmth,,2,um/m,X
"""


@pytest.fixture
def budget(cli, tmp_path):
    def run(record, *words):
        storage.save(record, "cal.json")
        (tmp_path / "terms.csv").write_text(TERMS)
        return cli("budget", "cal.json", *words)

    return run


def test_the_fit_of_a_straight_line_adds_its_textbook_uncertainty(budget, tmp_path):
    truth, x, sigma_um = (
        simulator.Simulator([simulator.Axis("X", (0, 500))], measures="x"),
        np.linspace(0, 500, 21),
        0.3,
    )
    readings = calibrations.noisy(x * 1.0001, np.random.default_rng(0))
    data = {"X": x, "ref_x": readings, "sigma": np.full(21, sigma_um / 1e3)}
    record = calibrations.fitted(calibrations.machine_of(truth, order=1), data, solver="ols")
    result = budget(record, "terms.csv", "--json").json
    at = np.array(result["positions"]["X"])
    assert at.tolist() == [250, 0, 125, 375, 500]
    fit = sigma_um * np.sqrt(1 / 21 + (at - 250) ** 2 / np.sum((x - 250) ** 2))
    assert result["contributions_um"]["fit"]["x"] == pytest.approx(fit, rel=1e-3)
    combined = np.sqrt(fit**2 + 0.3**2 + (2e-3 * at) ** 2 / 3)
    assert result["expanded_um"]["x"] == pytest.approx(2 * combined, rel=1e-3)
    assert result["warnings"] == []


def test_positions_of_the_users_own_and_a_table_whose_labels_stay_text(budget, tmp_path):
    (tmp_path / "at.csv").write_text("X [in]\n1\n10\n")
    ran = budget(
        calibrations.one_axis(), "terms.csv", "--at", "at.csv", "--out", "out.csv", "--coverage-factor", 3
    )
    assert ran.code == 0 and "expanded, U" in ran.out
    header, *rows = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert not any(name.startswith("=") for name in header)
    table = dict(zip(header, np.array(rows, float).T, strict=True))
    assert table["X [mm]"] == pytest.approx([25.4, 254])
    assert table["u_x of warmth [um]"] == pytest.approx(2e-3 * table["X [mm]"] / np.sqrt(3))
    parts = [values for name, values in table.items() if name.startswith("u_x of ")]
    assert len(parts) == 3 and table["expanded_x [um]"] == pytest.approx(3 * np.linalg.norm(parts, axis=0))


def test_an_allowance_is_not_passed_off_as_a_measurement(budget):
    assert "an assumption there" in budget(calibrations.laser_line()).err
    assert "no uncertainty of its own" in budget(calibrations.nothing_free(), "terms.csv").err


def test_an_input_is_never_overwritten(budget):
    assert "also an input" in budget(calibrations.one_axis(), "terms.csv", "--out", "terms.csv").err
