import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modelgen.errors import ModelgenError
from modelgen.geometry.cap import find_cap
from modelgen.geometry.shapes import fit_circle, fit_plane, fit_sphere
from tests.geometry.surfaces import calotte, on_plane, on_sphere

CENTRE = np.array([812.5, -340.25, 97.0])


def nist(shared, folder, count):
    files = sorted((shared / "reference" / "nist-fits" / folder).glob("*.ds"))
    assert len(files) == count
    return [(np.loadtxt(file, skiprows=1), np.loadtxt(file.with_suffix(".fit"))) for file in files]


def test_nist_circles(shared):
    for points, answer in nist(shared, "Circle2d", 30):
        in_plane = np.abs(answer[3:6]) < 0.5
        circle = fit_circle(points[:, in_plane])
        assert [*circle.centre, 2 * circle.radius] == pytest.approx(
            [*answer[:3][in_plane], answer[6]], abs=1e-9
        )


def test_nist_spheres(shared):
    for points, answer in nist(shared, "Sphere", 2):
        sphere = fit_sphere(points)
        assert [*sphere.centre, 2 * sphere.radius] == pytest.approx(answer, abs=1e-9)


def test_nist_planes(shared):
    for points, answer in nist(shared, "Plane", 2):
        plane = fit_plane(points)
        assert plane.point == pytest.approx(answer[:3], abs=1e-9)
        assert np.linalg.norm(np.cross(plane.normal, answer[3:])) < 1e-9


@settings(max_examples=50)
@given(st.integers(0, 10**6), st.floats(3, 180), st.floats(0.01, 500), st.booleans())
def test_an_exact_cap_comes_back(seed, half_angle_deg, radius, known):
    points = on_sphere(np.random.default_rng(seed), CENTRE, radius, 30, half_angle_deg)
    sphere = fit_sphere(points, radius if known else None)
    assert [*sphere.centre, sphere.radius] == pytest.approx([*CENTRE, radius], abs=1e-8)


@pytest.mark.parametrize(("half_angle_deg", "radius"), [(90, None), (12, None), (12, 10.0)])
def test_a_spheres_uncertainty_matches_its_spread(half_angle_deg, radius):
    rng = np.random.default_rng(1)
    fits = [fit_sphere(on_sphere(rng, CENTRE, 10, 40, half_angle_deg, 1e-3), radius) for _ in range(300)]
    scores = [(fit.centre - CENTRE) / fit.uncertainty(fit.scatter)[:3] for fit in fits]
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx(1, abs=4 / np.sqrt(2 * 300))


def test_a_planes_uncertainty_matches_its_spread():
    rng = np.random.default_rng(2)
    normal = np.array([2, -3, 6]) / 7
    scores = []
    for _ in range(300):
        plane = fit_plane(on_plane(rng, CENTRE, normal, (200, 10), 40, 1e-3))
        misses = (plane.point - CENTRE) @ normal, np.linalg.norm(plane.normal - normal)
        scores.append(np.divide(misses, plane.uncertainty(plane.scatter)))
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx(1, abs=4 / np.sqrt(2 * 300))


def test_form_error_is_peak_to_valley():
    turn = np.arange(60) * np.pi / 30
    lobed = (5 + 0.002 * np.cos(3 * turn))[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    assert fit_circle(lobed).form_error == pytest.approx(0.004)
    assert fit_plane([[0, 0, 0.001], [9, 0, 0], [9, 9, 0.001], [0, 9, 0]]).form_error == pytest.approx(0.001)


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("count", [4, 5, 8, 30, 2000])
def test_points_that_leave_the_shape_open_are_refused(count, noise):
    rng = np.random.default_rng(count)
    turn = np.linspace(0, 2 * np.pi, count, endpoint=False)
    ring = CENTRE + 10 * np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    line = CENTRE + np.outer(turn, [3, 4, 5])
    face = on_plane(rng, CENTRE, [0, 0.6, 0.8], count=count)
    cases = [
        (fit_sphere, ring, "in one plane"),
        (lambda points: fit_sphere(points, 12.0), ring, "in one plane"),
        (fit_sphere, face, "in one plane"),
        (fit_sphere, line, "on one line"),
        (fit_plane, line, "on one line"),
        (fit_circle, line[:, :2], "on one line"),
    ]
    for fit, points, cause in cases:
        with pytest.raises(ModelgenError, match=cause):
            fit(points + rng.normal(0, noise, points.shape))


@pytest.mark.parametrize(
    ("points", "cause"),
    [(np.eye(3), "at least 4 points"), (np.ones((9, 3)), "one place"), (np.full((9, 3), np.nan), "missing")],
)
def test_unusable_points_are_refused(points, cause):
    with pytest.raises(ModelgenError, match=cause):
        fit_sphere(points)


@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"depth": 0.03, "width": 1.0},
        {"depth": 1.0},
        {"width": 0.6},
        {"width": 6.0},
        {"noise": 0, "spikes": 0},
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_cap_is_found_among_its_face_and_spikes(shape, sign):
    points = sign * calotte(np.random.default_rng(3), CENTRE, **shape)
    sphere = fit_sphere(points[find_cap(points)])
    misses = np.abs([*(sphere.centre - sign * CENTRE), sphere.radius - 1])
    assert (misses <= 4 * sphere.uncertainty(shape.get("noise", 2e-4)) + 1e-9).all()


def test_a_flat_map_has_no_cap():
    with pytest.raises(ModelgenError, match="flat"):
        find_cap(calotte(np.random.default_rng(4), CENTRE, depth=-1, spikes=0))


def test_spikes_on_a_flat_map_are_no_cap():
    with pytest.raises(ModelgenError, match="flat"):
        find_cap(calotte(np.random.default_rng(4), CENTRE, depth=-1, spikes=0.02))


@pytest.mark.parametrize("count", [2, 3, 6])
def test_a_map_of_several_caps_is_refused(count):
    rng = np.random.default_rng(5)
    one = calotte(rng, np.zeros(3), pixels=60)
    step = 2.4 * np.array([1, 0, 0.01])
    with pytest.raises(ModelgenError, match="one cap"):
        find_cap(np.vstack([one + place * step for place in range(count)]))
