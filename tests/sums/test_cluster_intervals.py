"""Intervals for rows that come in clusters."""

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.distance import cdist

import energy_py as energy
from energy_py import InferenceWarning, dcor_interval, energy_distance_interval


def in_clusters(rng, count=30):
    subject = rng.permutation(np.repeat(np.arange(count), rng.integers(1, 16, count)))
    x, noise = 0.7**0.5 * rng.normal(size=(2, count))[:, subject]
    x, noise = np.array([x, noise]) + 0.3**0.5 * rng.normal(size=(2, len(subject)))
    return x, 0.6 * x + 0.8 * noise, subject


def test_clusters_of_one_row_change_little(rng):
    x, y = rng.normal(size=(2, 100, 2))
    for interval, rows in (dcor_interval, 100), (energy_distance_interval, 200):
        plain = interval(x, x + y)
        clustered = interval(x, x + y, clusters=np.arange(rows))
        assert clustered.estimate == approx(plain.estimate, rel=1e-10)
        assert clustered.standard_error == approx(plain.standard_error, rel=0.1)


def test_copies_of_rows_add_nothing(rng):
    x, y = rng.normal(size=(2, 40))
    for interval in dcor_interval, energy_distance_interval:
        once = interval(x, x + y, clusters=np.arange(40))
        copied = interval(x.repeat(6), (x + y).repeat(6), clusters=np.arange(40).repeat(6))
        assert copied.estimate == approx(once.estimate)
        assert tuple(copied) == approx(tuple(once), rel=0.05, abs=0.005)
        assert "in 40 clusters" in repr(copied)


def test_the_estimates_leave_out_pairs_within_clusters(rng):
    x, y, subject = in_clusters(rng)
    expected = energy.dcor_adjusted_test(x, y, clusters=subject, R=0).estimate
    assert dcor_interval(x, y, clusters=subject).estimate == approx(expected)
    apart = subject[:, None] != subject
    means = [cdist(a[:, None], b[:, None])[apart].mean() for a, b in [(x, y), (x, x), (y, y)]]
    found = energy_distance_interval(x, y, clusters=subject).estimate
    assert found == approx(2 * means[0] - means[1] - means[2])


def test_the_forms_of_clusters_for_two_samples(rng):
    x, _, subject = in_clusters(rng)
    expected = energy_distance_interval(x[:99], x[99:], clusters=(subject[:99], subject[99:]))
    columns = {"site": subject % 3, "number": subject // 3}
    for clusters in subject, subject.astype(str), columns, [subject[:99], 1.0 * subject[99:]]:
        assert energy_distance_interval(x[:99], x[99:], clusters=clusters) == expected
    gapped = np.r_[x[:99], np.nan]
    labels = np.r_[subject[:99], 77], subject[99:]
    assert energy_distance_interval(gapped, x[99:], clusters=labels, nan_policy="omit") == expected
    with pytest.raises(ValueError, match="clusters must be a pair"):
        energy_distance_interval(x[:99], x[99:], clusters=subject[:50])


def test_blocks_keep_clusters_whole(rng):
    x, y, subject = in_clusters(rng, 300)
    labels = subject, subject + 1000
    for interval, clusters in (dcor_interval, subject), (energy_distance_interval, labels):
        whole = interval(x, y + 1, clusters=clusters)
        blocked = interval(x, y + 1, clusters=clusters, block_size=400, seed=1)
        assert blocked.blocks > 3
        assert blocked.low < whole.estimate < blocked.high
        assert blocked.standard_error == approx(whole.standard_error, rel=0.25)


@pytest.mark.parametrize("interval", [dcor_interval, energy_distance_interval])
def test_few_clusters_and_constant_data(rng, interval):
    x, y = rng.normal(size=(2, 60))
    with pytest.raises(ValueError, match="at least 5 clusters, not 4"):
        interval(x, y, clusters=np.arange(60) % 4)
    with pytest.warns(InferenceWarning, match="only 6 clusters"):
        interval(x, y, clusters=np.arange(60) % 6)
    assert interval(0 * x, 0 * y, clusters=np.arange(60) % 20).estimate == 0


@pytest.mark.slow
def test_coverage(rng):
    x, noise = rng.normal(size=(2, 200_000))
    correlation = energy.bcdcor(x, 0.6 * x + 0.8 * noise)
    distance = energy.energy_distance(x, noise + 1)
    covered = np.zeros(2)
    for _ in range(400):
        x, y, subject = in_clusters(rng)
        odd = subject % 2 == 1
        low, high = dcor_interval(x, y, clusters=subject)
        covered[0] += low <= correlation <= high
        labels = subject[odd], subject[~odd]
        low, high = energy_distance_interval(x[odd], x[~odd] + 1, clusters=labels)
        covered[1] += low <= distance <= high
    assert (covered >= 0.9 * 400).all()
