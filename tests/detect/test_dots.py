import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from modelgen.detect.dots import detect_dots
from modelgen.errors import ModelgenError, ModelgenWarning
from modelgen.surfaces import HeightMap, PointCloud, read_surface
from tests.detect.dot_plates import HEIGHT_MM, PIXEL_MM, plate, spoil


def check(scan, grid, *, spared=None):
    """Every whole dot is found once, in its place, with its own number; no cut one is."""
    which, errors = scan.match(grid)
    wanted = (scan.margins > 0.2) & (True if spared is None else ~spared)
    assert set(np.flatnonzero(wanted)) <= set(which)
    assert len(set(which)) == len(which)
    assert scan.margins[which].min() > -1
    assert len(set(scan.indices[which] - grid.indices @ [1, 1j])) == 1
    assert np.sqrt(np.mean(errors**2)) < 0.05


@settings(max_examples=30)
@given(
    pitch=st.floats(11, 70),
    diameter=st.floats(0.35, 0.7),
    turn=st.floats(-180, 180),
    sign=st.sampled_from([1, -1]),
    edge=st.floats(1, 2),
    seed=st.integers(0, 10_000),
)
def test_every_whole_dot_despite_all_defects(pitch, diameter, turn, sign, edge, seed):
    scan = plate(pitch=pitch, diameter=diameter, turn_deg=turn, sign=sign, edge=edge, missing=0.1, seed=seed)
    grid = detect_dots(spoil(scan, seed=seed).surface, scan.pitch_mm, turn_deg=turn + 10)
    check(scan, grid)
    assert grid.is_raised == (sign > 0)
    assert np.median(grid.radii_mm) / PIXEL_MM == pytest.approx(scan.radius, abs=0.15)


@pytest.mark.parametrize(
    "options",
    [
        {"edge": 1e-9, "pitch": 50},
        {"edge": 5},
        {"diameter": 0.88, "pitch": 50},
        {"diameter": 0.08, "pitch": 110, "shape": (600, 700)},
        {"pitch": 8.1},
        {"missing": 0.5},
        {"pitch": 188, "shape": (700, 900)},
    ],
    ids=str,
)
def test_unusual_plates(options):
    scan = spoil(plate(**options))
    check(scan, detect_dots(scan.surface, scan.pitch_mm))


@pytest.mark.parametrize("seed", range(8))
def test_a_few_large_dots_do_not_bend_the_levelling(seed):
    scan = spoil(
        plate(pitch=85, diameter=0.65, turn_deg=4 * seed, edge=2.3, missing=0.1, seed=seed), seed=seed
    )
    check(scan, detect_dots(scan.surface, scan.pitch_mm))


def test_distortion_of_more_than_a_pitch_does_not_slip_the_numbers():
    scan = spoil(plate(pitch=10, warp=0.05))
    with pytest.warns(ModelgenWarning, match="scale error"):
        check(scan, detect_dots(scan.surface, scan.pitch_mm))


def test_numbers_carry_over_a_wide_gap_a_step_and_lost_lines():
    scan = spoil(plate())
    scan.heights[:, 130:260] = np.nan
    scan.heights[:, 320:] += 3 * HEIGHT_MM
    scan.heights[::23] = np.nan
    spared = (np.abs(scan.centres.real - 195) < 75) | (np.abs(scan.centres.real - 320) < 13)
    grid = detect_dots(scan.surface, scan.pitch_mm)
    check(scan, grid, spared=spared)
    assert grid.rejected["too much unmeasured"] > 0


def test_a_small_plate_in_a_large_view():
    scan = plate(turn_deg=0)
    kept = (np.abs(scan.indices.real - 2) < 3) & (np.abs(scan.indices.imag) < 2)
    scan.heights *= np.min([scan.distances(dot) for dot in scan.centres[kept]], axis=0) < 12
    grid = detect_dots(spoil(scan).surface, scan.pitch_mm)
    check(scan, grid, spared=~kept)
    assert (len(grid), grid.rejected) == (15, {})


@pytest.mark.parametrize("lost", ["rims", "dots", "ground"])
def test_parts_that_an_optical_instrument_loses(lost):
    scan = plate(pitch=70, edge=3)
    level = scan.heights / HEIGHT_MM
    spoil(scan, gaps=0)
    scan.heights[{"rims": (level > 0) & (level < 1), "dots": level > 0.5, "ground": level < 0.5}[lost]] = (
        np.nan
    )
    check(scan, detect_dots(scan.surface, scan.pitch_mm))


def test_rejected_dots_are_counted_with_the_reason():
    scan = plate(pitch=50, turn_deg=0)
    gone, hidden, grown, chipped, beside = np.flatnonzero(scan.margins > 50)[[0, 3, 7, 11, 14]]
    at = scan.centres
    scan.heights[scan.distances(at[gone]) < 20] = 0
    scan.heights[scan.distances(at[grown]) < 1.28 * scan.radius] = HEIGHT_MM
    scan.heights[scan.distances(at[chipped] + scan.radius) < 5] = 0
    scan.heights[scan.distances(at[beside] + 25 + 25j) < 9] = 5 * HEIGHT_MM
    spoil(scan).heights[scan.distances(at[hidden] + 10) < 14] = np.nan
    grid = detect_dots(scan.surface, scan.pitch_mm)
    check(scan, grid, spared=np.isin(np.arange(len(at)), [gone, hidden, grown, chipped]))
    cut = grid.rejected.pop("cut by the border", 0)
    assert ((scan.margins < -1) & (scan.margins > -scan.radius)).sum() <= cut <= (scan.margins < 0).sum()
    reasons = "missing or too faint", "too much unmeasured", "wrong size", "not round", "off the grid"
    assert grid.rejected == dict.fromkeys(reasons, 1)


def test_oblong_pixels_and_an_origin():
    scan = spoil(plate(pitch=50, edge=2))
    surface = HeightMap(scan.heights[::2], (PIXEL_MM, 2 * PIXEL_MM), (5.0, -3.0))
    grid = detect_dots(surface, scan.pitch_mm)
    grid.centres_mm[:] -= [5, -3]
    check(scan, grid, spared=scan.margins < 2)


def test_scattered_points():
    rng = np.random.default_rng(0)
    truth = plate(pitch=50)
    xy = rng.uniform(0, [399, 299], (120_000, 2))
    distances = KDTree(np.column_stack([truth.centres.real, truth.centres.imag])).query(xy)[0]
    z = HEIGHT_MM * (np.clip(0.5 + truth.radius - distances, 0, 1) + rng.normal(0, 0.03, len(xy)))
    z[::200] += rng.normal(0, 30 * HEIGHT_MM, 600)
    cloud = PointCloud(np.column_stack([xy * PIXEL_MM, z + xy @ [0.004, -0.002] * PIXEL_MM]))
    check(truth, detect_dots(cloud, truth.pitch_mm))


@pytest.mark.parametrize("filled", [False, True])
def test_the_papers_cylinders(filled):
    """Wang, Gomez and Yu's check: 5 x 7 cylinders with no ground, radii within 0.1 um, heights at random."""
    rng = np.random.default_rng(0)
    indices = np.array([(column, row) for row in range(7) for column in range(5)])
    count = 3000 if filled else 200
    radii = 31.25 + rng.uniform(-0.1, 0.1, (35, count))
    if filled:
        radii *= np.sqrt(rng.uniform(size=radii.shape))
    xy = (125 * indices @ [1, 1j])[:, None] + radii * np.exp(2j * np.pi * rng.uniform(size=radii.shape))
    points_um = np.column_stack([xy.real.ravel(), xy.imag.ravel(), rng.normal(size=xy.size)])
    grid = detect_dots(PointCloud(rng.permutation(points_um) / 1000), 0.125)
    np.testing.assert_array_equal(grid.indices, indices)
    # A filled top has only its outermost 50 or so points to go by, which scatter by 0.15 um.
    sigma_um = 0.15 * np.sqrt(2 / 50) if filled else 0.1 / np.sqrt(3) * np.sqrt(2 / count)
    np.testing.assert_allclose(1000 * grid.centres_mm, 125 * indices, atol=4 * sigma_um)


@pytest.mark.filterwarnings("ignore:.*scale error")
@pytest.mark.parametrize(("number", "pitch"), [("01", 26.4), ("05", 15.1)])
def test_real_images_agree_with_their_listed_centres(shared, number, pitch):
    folder = shared / "data/discorpy-dot-grid"
    listed = np.loadtxt(folder / f"points_{number}.csv", delimiter=",", skiprows=1)
    grid = detect_dots(read_surface(folder / f"dot_pattern_{number}.jpg", pixel_size_mm=1), pitch)
    errors, which = KDTree(grid.centres_mm).query(listed[:, 2:])
    found = errors < pitch / 2
    assert found.mean() > 0.999
    assert np.sqrt(np.mean(errors[found] ** 2)) < 0.1
    assert len(np.unique(grid.indices[which[found]] - listed[found, :2], axis=0)) == 1


def test_a_tilted_plate_is_foreshortened_on_request():
    flat = plate(turn_deg=20, warp=0)
    pose = Rotation.from_rotvec([0.05, 0.03, 0])
    points = flat.surface.points_mm()
    cloud = PointCloud(pose.apply(points))
    with pytest.warns(ModelgenWarning, match="tilted by 3.3. degrees.*--foreshorten"):
        nominal = detect_dots(cloud, flat.pitch_mm)
    seen = detect_dots(cloud, flat.pitch_mm, foreshorten=True)

    def strain(grid):
        terms = np.column_stack([grid.reference_mm, np.ones(len(grid))])
        return np.abs(np.linalg.svd(np.linalg.lstsq(terms, grid.centres_mm)[0][:2])[1] - 1).max()

    assert strain(nominal) == pytest.approx(1 - np.cos(pose.magnitude()), abs=1e-4)
    assert strain(seen) < 1e-4


@pytest.mark.parametrize("factor", [0.001, 0.2, 0.5, 0.8, 2**0.5, 2, 3, 1000])
def test_a_wrong_pitch_is_told_the_right_one(factor):
    scan = spoil(plate(pitch=30, warp=0))
    with pytest.raises(ModelgenError, match=r"the dots are 0\.06 mm apart.*Correct --pitch"):
        detect_dots(scan.surface, factor * scan.pitch_mm)


def test_a_few_hills_are_not_taken_for_a_grid():
    rng = np.random.default_rng(0)
    for _ in range(40):
        hills = ndimage.gaussian_filter(rng.normal(size=(50, 50)), 3)
        with pytest.raises(ModelgenError, match="no grid of dots"):
            detect_dots(HeightMap(hills, (1.0, 1.0)), 17)


def no_grids():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(200, 240))
    rows, columns = np.indices(noise.shape)

    def dots(places):
        return 1.0 * (KDTree(places).query(np.stack([columns, rows], axis=-1))[0] < 6) + 0.02 * noise

    return {
        "flat": 0 * noise,
        "noise": noise,
        "hills": ndimage.gaussian_filter(noise, 4),
        "stripes": np.sin(columns / 30 * 2 * np.pi) + 0.02 * noise,
        "dust": dots(rng.uniform(0, 240, (50, 2))),
        "one row": dots([(x, 100) for x in range(15, 240, 30)]),
        "hexagonal": dots([(30 * i + 15 * (j % 2), 26 * j) for i in range(9) for j in range(9)]),
        "gaps": np.where(noise > 0, np.nan, noise),
    }


@pytest.mark.parametrize("name", no_grids())
def test_no_grid_is_not_invented(name):
    with pytest.raises(ModelgenError, match=r"^a\.x3p: no grid of dots"):
        detect_dots(HeightMap(no_grids()[name], (1.0, 1.0)), 30, source="a.x3p")
