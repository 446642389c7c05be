import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from portcal.inference.check import EARLY_STOP, EARLY_STOP_WITH_REFITS
from portcal.inference.counting import Count, Stopping


def counted(observed, values, stopping, batch):
    count = Count(np.array([[observed]]), len(values), stopping)
    for first in range(0, len(values), batch):
        part = values[first : first + batch]
        count.add(part[:, None], len(part))
        if count.is_finished:
            break
    return count


@pytest.mark.parametrize("stopping", [EARLY_STOP, EARLY_STOP_WITH_REFITS])
def test_an_early_stop_keeps_the_p_value_uniform_and_saves_work(stopping):
    rng, trials = np.random.default_rng(0), 4_000
    counts = [counted(rng.random(), rng.random(1_999), stopping, 100) for _ in range(trials)]
    pvalues = np.array([count.pvalues().item() for count in counts])
    for level in (0.01, 0.05, 0.1, 0.2, 0.5):
        error = np.sqrt(level * (1 - level) / trials)
        assert abs((pvalues <= level).mean() - level) < 3.5 * error
    assert np.mean([count.attempted for count in counts]) < 500


@given(st.floats(0, 1), st.integers(1, 300), st.integers(0, 99))
def test_the_p_value_is_besag_and_cliffords_whatever_the_batches(observed, batch, seed):
    values = np.random.default_rng(seed).random(499)
    hits = np.flatnonzero(values >= observed)
    expected = 20 / (hits[19] + 1) if len(hits) >= 20 else (1 + len(hits)) / 500
    assert counted(observed, values, Stopping(((20, 0.0),)), batch).pvalues().item() == expected


@given(st.floats(0, 1), st.integers(1, 60), st.integers(0, 99))
def test_stopping_once_settled_changes_no_decision(observed, batch, seed):
    values, levels = np.random.default_rng(seed).random(199), np.array([0.01, 0.05, 0.1])
    full = (1 + (values >= observed).sum()) / 200
    count = counted(observed, values, Stopping(levels=(*levels,)), batch)
    assert ((count.pvalues().item() <= levels) == (full <= levels)).all()
    assert full < 0.6 or count.attempted < 199


def test_a_negative_statistic_counts_its_ties():
    count = counted(-2.0, np.array([-2.0 - 1e-12, -3.0, 1.0]), Stopping(), 3)
    assert count.pvalues().item() == 3 / 4
