"""Dot detection on simulated maps: against k-means, its memory, and its growth with the number of dots."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree
from sklearn.cluster import KMeans

from benchmarks.measure import Result, best_time, run_process
from modelgen.detect.dots import detect_dots
from modelgen.surfaces import write_surface
from tests.detect.dot_plates import HEIGHT_MM, PIXEL_MM, plate, spoil

# The map of Wang, Gomez and Yu: 1.78 x 1.33 mm of a grid with a pitch of 0.125 mm.
_SHAPE = (2003, 2673)
_PITCH_PIXELS = 187.7


def run() -> list[Result]:
    scan = plate(_SHAPE, _PITCH_PIXELS, turn_deg=2)
    # k-means is handed the dots' points and their number, which the detection has to find for itself.
    on_dots = scan.heights > HEIGHT_MM / 2
    spoil(scan)
    points = np.argwhere(on_dots & ~np.isnan(scan.heights))[:, ::-1].astype(float)
    clusters = int((scan.margins > -2 * scan.radius).sum())
    ours, grid = best_time(partial(detect_dots, scan.surface, scan.pitch_mm))
    theirs, means = best_time(lambda: KMeans(clusters, n_init=1, random_state=0).fit(points), repeats=2)
    apart = KDTree(means.cluster_centers_).query(grid.centres_mm / PIXEL_MM)[0]
    assert np.median(apart) < 0.5
    detail = (
        f"{ours:.2f} s against {theirs:.2f} s for {len(points):,} points; {len(grid)} dots to "
        f"{_error(scan, grid):.3f} pixel RMS, of which k-means has {(apart < 1).sum()} within a pixel"
    )
    return [
        Result("Dots of a 2673 x 2003 map", "scikit-learn's k-means", theirs / ours, 5, detail=detail),
        _memory(scan),
        _growth(),
    ]


def _error(scan, grid) -> float:
    which, errors = scan.match(grid)
    rms = float(np.sqrt(np.mean(errors**2)))
    assert rms < 0.05 and len(grid) >= (scan.margins > 0.2).sum()
    assert len(set(scan.indices[which] - grid.indices @ [1, 1j])) == 1
    return rms


def _memory(scan) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, "map.x3p"), Path(folder, "dots.csv")
        write_surface(source, scan.surface)
        words = ["detect", "dots", source, "--pitch", str(scan.pitch_mm), "--out", out]
        process = run_process([sys.executable, "-m", "modelgen", *words])
    detail = f"{process.seconds:.1f} s for the whole command, from x3p"
    return Result("Memory for that map", "the limit", process.peak_gib, 1, True, "GiB", detail)


def _growth() -> Result:
    times, counts = [], []
    for side in (1018, 3220):
        scan = spoil(plate((side, side), 16.0, turn_deg=2))
        seconds, grid = best_time(partial(detect_dots, scan.surface, scan.pitch_mm))
        _error(scan, grid)
        times.append(seconds)
        counts.append(len(grid))
    detail = f"{counts[0]:,} dots in {times[0]:.2f} s, {counts[1]:,} in {times[1]:.2f} s"
    return Result("Ten times the dots", "the time for a tenth", times[1] / times[0], 12, True, detail=detail)
