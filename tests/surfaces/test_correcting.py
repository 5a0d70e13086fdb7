import numpy as np
import pytest

from modelgen.errors import ModelgenError
from modelgen.surfaces import HeightMap, PointCloud, correct_surface, read_surface, write_surface

STEP = 0.01


def correct(readings):
    assert np.isfinite(readings).all()
    x, y, z = readings.T
    return np.column_stack([1.02 * x + 0.03 * y**2 + 0.1, y - 0.04 * x, z + 0.01 * x])


def part(x, y):
    return 0.05 * np.sin(3 * x) * np.cos(2 * y)


def reading_of_part(xy):
    """What the faulty instrument reads at each place, with a gap round (1.4, 0.3)."""
    true = correct(np.column_stack([xy, np.zeros(len(xy))]))
    z = part(true[:, 0], true[:, 1]) - true[:, 2]
    return np.column_stack([xy, np.where(np.hypot(*(xy - [1.4, 0.3]).T) < 0.1, np.nan, z)])


def scanned():
    nodes = HeightMap(np.zeros((60, 80)), (STEP, STEP), (1.0, 0.0)).points_mm()[:, :2]
    return HeightMap(reading_of_part(nodes)[:, 2].reshape(60, 80), (STEP, STEP), (1.0, 0.0))


@pytest.mark.parametrize(("source", "out"), [("a.x3p", "b.x3p"), ("a.csv", "b.xyz"), ("a.xyz", "b.csv")])
def test_points_land_on_the_true_part(tmp_path, monkeypatch, source, out):
    monkeypatch.setattr("modelgen.surfaces.correcting._BLOCK_POINTS", 1000)
    write_surface(tmp_path / source, scanned(), units="um")
    summary = correct_surface(tmp_path / source, tmp_path / out, correct, resample=False, units="um")
    before, after = scanned().points_mm(), read_surface(tmp_path / out, units="um").points_mm()
    gap = np.isnan(before[:, 2])
    np.testing.assert_array_equal(np.isnan(after[:, 2]), gap)
    np.testing.assert_allclose(after[~gap, 2], part(*after[~gap, :2].T), atol=1e-14)
    assert (summary.points, summary.unmeasured) == (4800, gap.sum())
    assert summary.max_shift_um == pytest.approx(1000 * np.nanmax(np.linalg.norm(after - before, axis=1)))


@pytest.mark.parametrize("kind", ["map.x3p", "map.csv", "cloud.xyz"])
def test_a_resampled_map_is_the_true_part_and_keeps_its_gap(tmp_path, kind):
    scattered = np.random.default_rng(0).uniform([1, 0], [1.8, 0.6], (4800, 2))
    write_surface(tmp_path / kind, scanned() if "map" in kind else PointCloud(reading_of_part(scattered)))
    correct_surface(tmp_path / kind, tmp_path / "out.x3p", correct, resample=True, units="mm")
    result = read_surface(tmp_path / "out.x3p")
    x, y, z = result.points_mm().T
    centre = correct(np.array([[1.4, 0.3, 0]]))[0]
    from_gap = np.hypot(x - centre[0], y - centre[1])
    assert isinstance(result, HeightMap)
    assert np.isnan(z[from_gap < 0.08]).all()
    assert np.isfinite(z[(from_gap > 0.14) & (from_gap < 0.25)]).all()
    # Linear interpolation errs by curvature times step squared over 8, in each of two directions.
    assert np.nanmedian(np.abs(z - part(x, y))) < 0.45 * STEP**2 / 4
    assert np.nanmax(np.abs(z - part(x, y))) < 0.15 * STEP


def test_no_correction_resamples_to_the_same_map(tmp_path):
    write_surface(tmp_path / "a.x3p", scanned())
    correct_surface(tmp_path / "a.x3p", tmp_path / "b.x3p", lambda points: points, resample=True)
    np.testing.assert_allclose(
        read_surface(tmp_path / "b.x3p").points_mm(), scanned().points_mm(), atol=1e-12
    )


@pytest.mark.parametrize(("out", "message"), [("a.x3p", "also an input"), ("b.sur", "End the name in")])
def test_a_bad_output_loses_nothing(tmp_path, out, message):
    write_surface(tmp_path / "a.x3p", scanned())
    before = (tmp_path / "a.x3p").read_bytes()
    with pytest.raises(ModelgenError, match=message):
        correct_surface(tmp_path / "a.x3p", tmp_path / out, correct)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]
