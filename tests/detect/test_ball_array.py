from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from modelgen.detect.ball_array import detect_ball_array
from tests.geometry.surfaces import on_plane, on_sphere
from tests.geometry.turns import rotation

# In the array's own frame, where block 1's normal is z and x is z crossed with block 2's.
BALLS = np.array([[100.0 * n, 0, 0] for n in range(6)] + [[500, 80.0 * n, 5] for n in (1, 2, 3)])
BLOCKS = {"block1": ([50, 0, 20], [0, 0, 1]), "block2": ([60, -20, 0], [0, -0.96, 0.28])}
SEAT = np.array([40.0, 270, 150])
ANGLES = [(0.3, -0.2, 0.4), (3.0, 0.1, -0.3), (-1.6, 0.2, 0.1), (1.2, np.pi / 2, 0.0)]
OUTPUTS = "--reference", "true.csv", "--out", "balls.csv"


def probe(rng, angles, shift, noise=0.0, reading=lambda points: points, **labels):
    parts = {f"Ball{n}": on_sphere(rng, centre, 11.5, 9) for n, centre in enumerate(BALLS, start=1)}
    parts |= {name: on_plane(rng, *block) for name, block in BLOCKS.items()}
    frames = []
    for name, points in parts.items():
        read = reading(points @ rotation(*angles).T + shift) + rng.normal(0, noise, points.shape)
        frames.append(pd.DataFrame(labels | {"feature": name} | dict(zip("xyz", read.T, strict=True))))
    return pd.concat(frames)


def campaign(angles=ANGLES, seed=0, **options):
    rng = np.random.default_rng(seed)
    return pd.concat(probe(rng, turn, SEAT, view=f"p{n}", **options) for n, turn in enumerate(angles))


def centres(points=BALLS):
    return pd.DataFrame({"feature": range(1, 10)} | dict(zip("xyz", points.T, strict=True)))


def with_normals():
    turn = rotation(0.5, 1.0, -2.0)
    normals = [{"feature": name} | dict(zip("ijk", turn @ n, strict=True)) for name, (_, n) in BLOCKS.items()]
    return pd.concat([centres(BALLS @ turn.T + [7, 8, 9]), pd.DataFrame(normals)])


def as_probed():
    return probe(np.random.default_rng(9), (0.1, 0.2, 0.3), [5, 6, 7])


def frames_of(views):
    return np.array([rotation(*row) for row in pd.DataFrame(views)[["a [rad]", "b [rad]", "c [rad]"]].values])


@pytest.mark.parametrize("reference", [centres, with_normals, as_probed])
def test_the_views_carry_the_references_onto_a_perfect_machine(cli, reference):
    campaign().to_csv("probed.csv", index=False)
    reference().to_csv("true.csv", index=False)
    result = cli("detect", "ball-array", "probed.csv", *OUTPUTS, "--json").json
    balls, views = pd.read_csv("balls.csv"), pd.read_csv(result["views"])
    assert (len(balls), result["warnings"]) == (36, [])
    for frame, (_, view) in zip(frames_of(views), views.iterrows(), strict=True):
        own = balls[balls.view == view["view"]]
        true = own[[f"ref_{c} [mm]" for c in "xyz"]].to_numpy()
        assert np.abs(true) == pytest.approx(np.abs(BALLS), abs=1e-9)
        carried = true @ frame.T + view[[f"{c} [mm]" for c in "xyz"]].to_numpy(float)
        assert carried == pytest.approx(own[[f"{c} [mm]" for c in "XYZ"]].to_numpy(), abs=1e-8)


def bent(points):
    x, y, z = (points - SEAT).T
    return points - np.column_stack([4e-4 * x + 5e-4 * y, 6e-7 * x**2 - 3e-4 * y, 1e-6 * x * y + 3e-4 * z])


@pytest.mark.parametrize(
    ("options", "least"), [({"noise": 2e-3}, 0.5), ({"noise": 1e-4, "reading": bent}, 0.3)]
)
def test_sigma_angle_matches_the_frames_true_errors(options, least):
    angles = np.random.default_rng(1).uniform(-1, 1, (25, 3))
    views = detect_ball_array([campaign(angles, **options)], centres()).views()
    misses = frames_of(views) @ np.array([rotation(*row) for row in angles]).mT
    scores = misses[:, [2, 0, 1], [1, 2, 0]] / views["sigma_angle [rad]"][:, None]
    assert least < np.sqrt(np.mean(scores**2)) < 1.3


def test_errors_are_true_minus_read():
    stretched = campaign(ANGLES[:1], reading=lambda points: SEAT + (points - SEAT) * (1 - 1e-4))
    (placement,) = detect_ball_array([stretched], centres()).placements
    assert placement.errors_mm == pytest.approx(1e-4 * BALLS @ rotation(*ANGLES[0]).T, abs=1e-9)


def test_a_placement_off_the_seat_is_left_for_the_fit(cli):
    moved = probe(np.random.default_rng(2), ANGLES[0], SEAT + 50, noise=1e-3)
    moved.to_csv("moved.csv", index=False)
    campaign(noise=1e-3).to_csv("probed.csv", index=False)
    centres().to_csv("true.csv", index=False)
    assert "view moved" in cli("detect", "ball-array", "moved.csv", "probed.csv", *OUTPUTS).err
    assert pd.read_csv("balls_views.csv")["x [mm]"].isna().tolist() == [True] + [False] * 4


def parallel(frame):
    first = frame[frame.feature == "block1"]
    return pd.concat([frame[frame.feature != "block2"], first.assign(feature="block2", z=first.z + 3)])


@pytest.mark.parametrize(
    ("change", "reference", "options", "cause"),
    [
        (
            lambda f: f[(f.feature != "block2") | (f.view != "p1")],
            centres(),
            [],
            "p1: lacks the second block",
        ),
        (parallel, centres(), [], "nearly parallel"),
        (lambda f: f.replace({"Ball3": "Ball4", "Ball4": "Ball3"}), centres(), [], "numbering"),
        (lambda f: f, centres(BALLS / 25.4), [], "units"),
        (lambda f: f, centres(BALLS + 1), [], "both blocks"),
        (lambda f: f, centres().iloc[:-1], [], "Ball9: is not in the reference"),
        (lambda f: f, centres(), ["--views", "balls.csv"], "two names"),
        (lambda f: f, centres(), ["--views", "views.ods"], "cannot be written"),
    ],
)
def test_bad_input_names_its_cause(cli, change, reference, options, cause):
    change(campaign(noise=1e-3)).to_csv("probed.csv", index=False)
    reference.to_csv("true.csv", index=False)
    ran = cli("detect", "ball-array", "probed.csv", *OUTPUTS, *options)
    assert ran.code == 1
    assert cause in ran.err
    assert sorted(path.name for path in Path().iterdir()) == ["probed.csv", "true.csv"]
