import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from modelgen.errors import ModelgenError
from modelgen.geometry.distances import distance_errors
from tests.geometry.turns import rotation


def test_the_tables_of_perez_et_al(shared):
    (paper,) = (shared / "papers").glob("001_*.txt")
    pattern = r"^\([a-f]\)\t1\t(\S+)\t(\S+)\t(\S+)\t(\S+)\t(\S+)\n\t\d+\t(\S+)\t(\S+)\t(\S+)"
    cases = re.findall(pattern, paper.read_text(encoding="utf-8"), flags=re.MULTILINE)
    assert len(cases) == 12
    for table in (cases[:6], cases[6:]):
        # The printed distances are lateral: with z they would be up to 0.5 um longer.
        marks = [np.array([case[:2], case[5:7]], dtype=float) for case in table]
        for case, measured in zip(table[1:], marks[1:], strict=True):
            (pair,) = distance_errors(measured, marks[0]).worst
            # Each coordinate is rounded by up to 0.05 um, and so is each printed result.
            assert pair.reference_mm + pair.error_mm == pytest.approx(float(case[3]), abs=0.15e-3)
            assert 1e3 * pair.error_mm == pytest.approx(float(case[4]), abs=0.25)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(5, 40), st.integers(1, 4))
def test_all_pairs_of_each_group_count_whatever_its_pose(seed, count, kinds):
    rng = np.random.default_rng(seed)
    true, groups = rng.uniform(0, 500, (count, 3)), rng.choice(list("abcd"[:kinds]), count)
    measured = true + rng.normal(0, 0.01, true.shape)
    errors = np.concatenate([pdist(measured[groups == g]) - pdist(true[groups == g]) for g in set(groups)])
    measured[groups == "a"] = measured[groups == "a"] @ rotation(1, 2, 3) + 40
    found = distance_errors(measured, true, groups, listed=3)
    assert (found.count, found.sampled, len(found.worst)) == (len(errors), False, min(3, len(errors)))
    expected = np.sqrt(np.mean(errors**2)), errors.mean(), np.abs(errors).max()
    assert (found.rms_mm, found.mean_mm, found.max_mm) == pytest.approx(expected, abs=1e-12)
    worst = list(found.worst[0][:2])
    assert abs(pdist(measured[worst]) - pdist(true[worst]))[0] == pytest.approx(found.max_mm)


def test_a_sample_estimates_all_pairs_of_unequal_groups():
    rng = np.random.default_rng(0)
    true, groups = rng.uniform(0, 500, (900, 2)), np.arange(900) < 200
    measured = true * np.where(groups, 1 + 3e-4, 1 - 1e-4)[:, None]
    whole = distance_errors(measured, true, groups)
    sample = distance_errors(measured, true, groups, most_pairs=20_000)
    assert (sample.sampled, whole.sampled) == (True, False)
    assert sample.count <= 20_000
    assert (sample.rms_mm, sample.mean_mm) == pytest.approx((whole.rms_mm, whole.mean_mm), rel=0.03)
    assert sample == distance_errors(measured, true, groups, most_pairs=20_000)


def test_a_sample_of_many_marks_misses_none():
    true = np.arange(200_000.0)[:, None]
    measured = true.copy()
    measured[123_456] += 0.25
    found = distance_errors(measured, true, most_pairs=1000)
    assert (found.count, found.max_mm) == (200_000, 0.25)
    assert 123_456 in found.worst[0][:2]


def test_gaps_and_repeats_of_a_mark_make_no_pairs():
    true = [[0, 0, np.nan], [0, 0, np.nan], [9, np.nan, np.nan], [3, 4, np.nan]]
    found = distance_errors([[0, 0, 7], [0, 1, 7], [9, 9, 9], [0, 6, 1]], true)
    assert [(pair.first, pair.second, pair.error_mm) for pair in found.worst] == [(0, 3, 1), (1, 3, 0)]
    assert distance_errors(np.empty((0, 3)), np.empty((0, 3))).count == 0
    assert np.isnan(distance_errors([[1.0]], [[1.0]]).rms_mm)
    with pytest.raises(ModelgenError, match="one shape"):
        distance_errors([[1.0, 2.0]], [[1.0]])
