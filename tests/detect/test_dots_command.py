import numpy as np
import pandas as pd
import pytest
from PIL import Image

from modelgen.surfaces import HeightMap, write_surface
from tests.detect.dot_plates import HEIGHT_MM, PIXEL_MM, plate, spoil


def places(table, x="X [mm]", y="Y [mm]"):
    return table[x].to_numpy() + 1j * table[y].to_numpy()


def is_a_turn_and_shift(table):
    """A complex factor can turn and scale, but cannot mirror."""
    reference = places(table, "ref_x [mm]", "ref_y [mm]")
    factor, shift = np.polyfit(reference, places(table), 1)
    return (
        abs(abs(factor) - 1) < 0.005 and np.abs(factor * reference + shift - places(table)).max() < PIXEL_MM
    )


@pytest.mark.parametrize(
    ("name", "units", "pitch"), [("a.x3p", "mm", 0.06), ("a.csv", "mm", 0.06), ("a.xyz", "um", 60)]
)
def test_a_file_becomes_a_table(cli, name, units, pitch):
    scan = spoil(plate((130, 160), 30))
    write_surface(name, scan.surface, units=units)
    result = cli(
        "detect", "dots", name, "--pitch", pitch, "--units", units, "--out", "dots.csv", "--json"
    ).json
    table = pd.read_csv("dots.csv")
    assert list(table) == ["X [mm]", "Y [mm]", "ref_x [mm]", "ref_y [mm]", "feature", "view"]
    assert result["dots"] == table["feature"].nunique() == (scan.margins > -0.5).sum()
    assert set(table["view"]) == {"a"}
    assert result["turn_deg"] == pytest.approx(7, abs=0.02)
    assert np.abs(places(table)[:, None] / PIXEL_MM - scan.centres).min(axis=1).max() < 0.1
    assert is_a_turn_and_shift(table)


@pytest.mark.parametrize("y_up", [False, True])
def test_an_unevenly_lit_image_is_never_mirrored(cli, y_up):
    scan = plate(pitch=25, edge=2)
    light = np.linspace(110, 250, 400)
    Image.fromarray(np.rint(light * (1 - 0.8 * scan.heights / HEIGHT_MM)).astype(np.uint8)).save("a.png")
    ran = cli(
        "detect",
        "dots",
        "a.png",
        "--pitch",
        0.05,
        "--pixel-size",
        PIXEL_MM,
        "--out",
        "a.csv",
        *["--y-up"] * y_up,
    )
    table = pd.read_csv("a.csv")
    true = scan.centres.conj() + 299j if y_up else scan.centres
    assert "cut by the border" in ran.out
    assert len(table) >= (scan.margins > 0).sum()
    assert np.abs(places(table)[:, None] / PIXEL_MM - true).min(axis=1).max() < 0.05
    assert is_a_turn_and_shift(table)


@pytest.mark.parametrize("quarters", [0, 1, 2, 3])
def test_a_turned_and_shifted_plate_keeps_its_labels(cli, quarters):
    scan = spoil(plate((300, 300), 30))
    mark = scan.centres[np.abs(scan.centres - 160 - 140j).argmin()]
    scan.heights[scan.distances(mark) < 12] = np.nan

    def moved(place):
        """Turn about the middle, from +X towards +Y, and lose the first 40 columns."""
        middle = 149.5 * (1 + 1j) * PIXEL_MM
        return middle + (place - middle) * 1j**quarters - 40 * PIXEL_MM

    def detect(heights, turn, origin):
        write_surface("a.x3p", HeightMap(heights, (PIXEL_MM, PIXEL_MM)))
        options = "--turn", turn, "--origin", origin.real + 0.01, origin.imag, "--view", f"at {turn}"
        assert cli("detect", "dots", "a.x3p", "--pitch", 0.06, "--out", "a.csv", *options).code == 0
        return pd.read_csv("a.csv")

    first = detect(scan.heights, 0, mark * PIXEL_MM)
    second = detect(np.rot90(scan.heights, -quarters)[:, 40:], 90 * quarters, moved(mark * PIXEL_MM))
    both = first.merge(second, on=["feature", "ref_x [mm]", "ref_y [mm]"], suffixes=("", " then"))
    assert len(both) == len(second) > 50
    assert "c0r0" not in set(first["feature"])
    assert np.abs(moved(places(both)) - places(both, "X [mm] then", "Y [mm] then")).max() < 0.1 * PIXEL_MM


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("a.x3p --pitch 0.12 --out b.csv", "0.5 times the pitch"),
        ("a.x3p --pitch nan --out b.csv", "The pitch is nan"),
        ("a.x3p --pitch 0.06 --out a.x3p", "also an input"),
        ("a.x3p --pitch 0.06 --out b.csv --pixel-size 1", "has its own coordinates"),
        ("a.x3p --pitch 0.06 --out b.csv --units furlong", "not a unit of length"),
        ("a.png --pitch 0.06 --out b.csv", "--pixel-size"),
        ("b.x3p --pitch 0.06 --out b.csv", "cannot be read"),
    ],
)
def test_bad_input_names_the_cause_and_writes_nothing(cli, tmp_path, words, message):
    write_surface("a.x3p", plate((130, 160), 30, warp=0).surface)
    Image.new("L", (9, 9)).save("a.png")
    ran = cli("detect", "dots", *words.split())
    assert ran.code == 1
    assert message in ran.err
    assert not (tmp_path / "b.csv").exists()
