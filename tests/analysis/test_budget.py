import numpy as np
import pytest

from modelgen.analysis.budget import Term, combine, read_terms
from modelgen.errors import ModelgenError, collect_warnings

# The terms of Torralba et al., Sensors 17 (2017) 1992, Tables 3 and 4.
LASER = """name,value [nm],half_width [nm],acts_on
estimated,76,,xy
repeatability,6,,x
repeatability,3,,y
mirrors,63,,xy
resolution,,0.79,xy
self-calibration,,25,xy
"""
ENCODER = """name,value,half_width,unit,per,acts_on
laser,99,,nm,,xy
thermal,48,,nm,,xy
repeatability,5,,nm,,x
repeatability,3,,nm,,y
resolution,,0.5,nm,,xy
residual,24.5,,nm,,x
residual,2,,nm/mm,X,x
residual,173,,nm,,y
residual,7.5,,nm/mm,Y,y
"""


@pytest.fixture
def terms(tmp_path):
    def read(text):
        path = tmp_path / "terms.csv"
        path.write_text(text)
        return read_terms(path, ["Y", "X", "C"], rotary=["C"])

    return read


def test_the_budgets_of_torralba_et_al(terms):
    assert 1e6 * combine(terms(LASER), [[0, 0, 0]]).combined_mm[0] == pytest.approx([99.9, 99.8, 0], abs=0.05)
    expanded_nm = 1e6 * combine(terms(ENCODER), [[0, 0, 0], [25, -25, 0], [0, 25, 0]]).expanded_mm[:, :2]
    assert expanded_nm[0] == pytest.approx([225.7, 410.1], abs=0.05)
    assert expanded_nm[1:] == pytest.approx(np.array([[266, 754], [266, 410]]), abs=0.5)


@pytest.mark.parametrize(
    ("distribution", "draw"),
    [
        ("Rectangular", lambda rng, n: rng.uniform(-1, 1, n)),
        ("triangular", lambda rng, n: rng.triangular(-1, 0, 1, n)),
        ("U shaped", lambda rng, n: np.sin(rng.uniform(0, 2 * np.pi, n))),
    ],
)
def test_a_half_width_gives_the_spread_of_its_distribution(terms, distribution, draw):
    (term,) = terms(f"name,half width [mm],distribution\nplay,1,{distribution}")
    assert term.standard_mm == pytest.approx(draw(np.random.default_rng(0), 100_000).std(), rel=0.01)


def test_terms_grow_with_a_length_or_an_angle(terms):
    text = """Name;Value;k;Sensitivity;Unit;Per;Origin;Acts on
warmth;0,4;2;-11,5;ppm;length;;
index;0,01;;;um/deg;c;90;x, y
"""
    budget = combine(terms(text), [[300, -400, -10]], [[0, 0, 2e-3]])
    parts_um = {name: 1e3 * part[0] for name, part in budget.contributions_mm.items()}
    assert list(parts_um) == ["fit", "warmth", "index"]
    assert parts_um["warmth"] == pytest.approx(0.2 * 11.5 * 0.5)
    assert parts_um["index"] == pytest.approx([1, 1, 0])
    assert 1e3 * budget.expanded_mm[0, 2] == pytest.approx(2 * np.hypot(1.15, 2))


def test_one_source_cancels_between_opposite_sensitivities(terms):
    text = "name,value [um],sensitivity\nwarmth,1,11.5\nwarmth,1,-8"
    assert combine(terms(text), [[0, 0, 0]]).combined_mm == pytest.approx(3.5e-3)


def test_few_degrees_of_freedom_widen_the_interval(terms):
    # GUM G.4.1 gives 19.0 for this example, and its Table G.2 gives 2.14 for 19 at 95.45 %.
    text = "name,value [um],degrees of freedom,acts_on\na,0.25,9,x\nb,0.57,4,x\nc,0.82,14,x\nc,1,inf,y"
    budget = combine(terms(text), [[0, 0, 0]])
    assert budget.dof[0] == pytest.approx([19.0, np.inf, np.inf], abs=0.05)
    assert budget.coverage_factor[0] == pytest.approx([2.14, 2, 2], abs=0.005)
    assert combine([], [[0]], [[1, 1, 1]], fit_dof=19).expanded_mm == pytest.approx(2.14, abs=0.005)
    assert combine(terms(text), [[0, 0, 0]], coverage_factor=3).expanded_mm[0, 1] == pytest.approx(3e-3)


def test_an_undetermined_fit_stays_undetermined():
    expanded = combine([Term("probe", 1.0, dof=5)], [[0]], [[np.inf, np.nan, 0]]).expanded_mm[0]
    assert np.isfinite(expanded).tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("columns", "row", "cause"),
    [
        ("value", "1", "unit is missing"),
        ("value,unit", "0.4,K", "value times the sensitivity"),
        ("value [um],per", "1,X", "a rate such as"),
        ("value,unit", "1,um/m", "a length such as"),
        ("value,unit,per", "1,um/m,C", "not a unit of angle"),
        ("value,unit,per", "1,um/m,Q", "per cannot be 'Q'"),
        ("value [um],half_width [um]", "1,1", "exactly one"),
        ("value [um]", "-1", "0 or more"),
        ("value [um],distribution", "1,rectangular", "Move it to half_width"),
        ("half_width [um],distribution", "1,normal", "needs its coverage_factor"),
        ("half_width [um],distribution", "1,rectangle", "Did you mean 'rectangular'"),
        ("value [um],coverage_factor", "1,0", "above 0"),
        ("value [um],acts_on", "1,w", "acts_on cannot be"),
        ("value [um],dof", "1,0", "dof cannot be"),
        ("value [um],origin", "1,5", "no axis in per"),
    ],
)
def test_a_doubtful_term_is_refused(terms, columns, row, cause):
    with pytest.raises(ModelgenError, match=f"line 2: .*{cause}"):
        terms(f"name,{columns}\nprobe,{row}")


def test_a_misspelt_column_is_named(terms):
    with collect_warnings() as warnings:
        terms("name,value [um],sensitivty\nprobe,1,5")
    assert "Did you mean 'sensitivity'" in warnings[0]
