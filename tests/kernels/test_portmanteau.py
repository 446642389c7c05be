import json
import os
import platform
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from portcal.errors import InputError
from portcal.kernels.statistics.correlations import choose_method, choose_wrapped
from portcal.kernels.statistics.portmanteau import Tally, base_statistics
from portcal.stats import portmanteau as definition
from portcal.stats.portmanteau import BASES, TESTS

R_CASES = json.loads((Path(__file__).parents[1] / "data/r_values.json").read_text())["cases"]


def stream(seed, bits=np.random.SFC64):
    return np.random.Generator(bits(seed))


@pytest.mark.parametrize("case", R_CASES, ids=lambda case: case["name"])
def test_all_nine_tests_equal_r(case):
    rows = [row for row in case["results"] if row["statistic"] is not None]
    assert rows
    for row in rows:
        test, lag = TESTS[row["test"]], row["lag"]
        base = base_statistics([case["x"]], [test.base], [lag]).item()
        statistic = test.from_base(base, len(case["x"]), lag, case["fitdf"])
        assert statistic == pytest.approx(row["statistic"], rel=1e-9), row


@st.composite
def designs(draw):
    n = draw(st.integers(3, 40) | st.integers(41, 700))
    lags = draw(st.just(range(1, n)) | st.sets(st.integers(1, n - 1), min_size=1, max_size=6))
    return n, draw(st.lists(st.sampled_from(BASES), min_size=1, max_size=7)), sorted(lags)


@settings(max_examples=150)
@given(
    designs(),
    st.lists(st.integers(0, 27), min_size=1, max_size=3),
    st.integers(0, 70),
    st.sampled_from([np.random.SFC64, np.random.PCG64]),
    st.integers(0, 2**32),
)
def test_counts_equal_the_definition_on_the_same_stream(design, batches, k, bits, seed):
    n, bases, lags = design
    other = stream(seed + 1)
    thresholds = np.moveaxis(
        definition.base_statistics(other.standard_normal((k, n)), bases, lags), 0, -1
    )
    special = other.random(thresholds.shape) < 0.1
    thresholds[special] = other.choice([np.nan, np.inf, -np.inf, 0], special.sum())
    drawn, given_series = (Tally(n, bases, lags, thresholds) for _ in range(2))
    ours, numpys = stream(seed, bits), stream(seed, bits)
    series = numpys.standard_normal((sum(batches), n))
    for size, batch in zip(batches, np.split(series, np.cumsum(batches)[:-1]), strict=True):
        drawn.add_normals(ours, size)
        given_series.add(batch)
    expected = (definition.base_statistics(series, bases, lags)[..., None] > thresholds).sum(0)
    assert_array_equal(drawn.counts, expected, strict=True)
    assert_array_equal(given_series.counts, expected, strict=True)
    assert ours.random() == numpys.random()


def test_values_equal_the_definition_at_every_length_and_kind_of_transform():
    plans = set()
    for n in [*range(2, 340), 511, 512, 513, 1296]:
        x, lags = stream(n).standard_normal((2, n)), np.arange(1, n)
        bases = BASES if n < 40 or n % 16 == 0 else ["ljung_box"]
        expected = definition.base_statistics(x, bases, lags)
        assert_allclose(base_statistics(x, bases, lags), expected, rtol=1e-11, atol=1e-13)
        plans.add(frozenset(choose_method(n, n - 1)[1][:, 0].tolist()))
    assert plans == set(map(frozenset, [(), (4,), (2, 4), (3, 4), (2, 3, 4)]))


def test_the_wrapped_transform_counts_to_the_last_digits_at_every_length():
    wrapped = 0
    for n in [*range(2, 340), 700, 1296]:
        for m in {n - 1, n // 2}:
            lags = np.arange(1, m + 1)
            value = definition.base_statistics(stream(n).standard_normal(n), ["ljung_box"], lags)
            tally = Tally(n, ["ljung_box"], lags, value[..., None] * [1 - 1e-10, 1 + 1e-10])
            tally.add_normals(stream(n), 1)
            assert (tally.counts == [1, 0]).all(), (n, m)
            rows, passes, _ = choose_wrapped(n, m)
            wrapped += len(passes) > 0 and rows < n + m
    assert wrapped > 300


@pytest.mark.parametrize(("n", "lag"), [(5000, 4999), (10_000, 200), (200_000, 3), (200_000, 300)])
def test_long_series(n, lag):
    x, lags = stream(1).standard_normal((2, n)), [1, lag // 2, lag]
    expected = definition.base_statistics(x, BASES, lags)
    assert_allclose(base_statistics(x, BASES, lags), expected, rtol=1e-9)


@pytest.mark.parametrize("n", [30, 400])
def test_series_far_from_white_noise(n):
    noise, lags = stream(2).standard_normal(n), np.arange(1, n)
    x = [noise.cumsum().cumsum(), lfilter([1], [1, 0.99], noise), np.arange(n), np.arange(n) % 2]
    expected = definition.base_statistics(x, BASES, lags)
    assert_allclose(base_statistics(x, BASES, lags), expected, rtol=1e-9)


@pytest.mark.parametrize("n", [30, 400])
@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1e200, 0), (1, 2.0**50), (-3, 7)])
def test_scale_and_offset_do_not_matter(n, scale, offset):
    x, lags = stream(3).integers(-99, 99, (3, n)), [2, n - 1]
    expected = definition.base_statistics(x, BASES, lags)
    assert_allclose(base_statistics(x * scale + offset, BASES, lags), expected, rtol=1e-11)


@pytest.mark.parametrize("n", [30, 400])
def test_a_bad_series_is_nan_and_leaves_its_neighbours_alone(n):
    x, lags = stream(4).standard_normal((20, n)), [1, n - 1]
    alone = np.concatenate([base_statistics(row[None], BASES, lags) for row in x])
    x[1], x[4, 7], x[6, -1] = 0.1, np.nan, np.inf
    alone[[1, 4, 6]] = np.nan
    assert_array_equal(base_statistics(np.asfortranarray(x), BASES, lags), alone)
    tally = Tally(n, BASES, lags, np.full((6, 2, 1), -np.inf))
    tally.add(x)
    assert (tally.counts == 17).all()


def test_a_statistic_does_not_exceed_itself():
    x = stream(5).standard_normal((1, 50))
    value = base_statistics(x, BASES, [9])[0]
    tally = Tally(50, BASES, [9], np.stack([np.nextafter(value, 0), value], axis=-1))
    tally.add(x)
    assert (tally.counts == [1, 0]).all()


def test_tallies_in_threads_share_nothing():
    def count(seed):
        tally = Tally(200, BASES, [5, 199], np.broadcast_to([5.0, 100, 200], (6, 2, 3)))
        tally.add_normals(stream(seed), 3000)
        return tally.counts

    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(count, range(4))), list(map(count, range(4))))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: base_statistics(np.ones((1, 5)), BASES, [5]), "from 1 to 4"),
        (lambda: base_statistics(np.ones((1, 5)), BASES, [0]), "from 1 to 4"),
        (lambda: base_statistics(np.ones((1, 5)), BASES, [1.5]), "whole numbers"),
        (lambda: base_statistics(np.ones((1, 5)), BASES, []), "whole numbers"),
        (lambda: base_statistics(np.ones(5), BASES, [1]), r"\(size, n\)"),
        (lambda: base_statistics(np.ones((1, 5)), ["monty"], [1]), "Did you mean 'monti'"),
        (lambda: Tally(5, ["monti"], [1, 2], np.ones((1, 3, 1))), "1 rows by 2 lags"),
        (lambda: Tally(5, ["monti"], [1], np.ones((1, 1, 1))).add(np.ones((1, 4))), "length 4"),
    ],
)
def test_what_would_overrun_memory_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


DIGEST_OF_RESULTS = """
import hashlib
import numpy as np
from portcal.kernels.noise.normals import standard_normal
from portcal.kernels.statistics.portmanteau import Tally, base_statistics
from portcal.kernels.statistics.twins import shuffled
from portcal.stats.portmanteau import BASES
from portcal.stats.portmanteau.robust import SelfNormalised

rng, digest = np.random.Generator(np.random.SFC64(6)), hashlib.sha256()
for n in 17, 90, 256, 280:
    lags = np.arange(1, n)
    values = base_statistics(standard_normal(rng, 19, n), BASES, lags)
    tally = Tally(n, BASES, lags, np.moveaxis(values, 0, -1))
    tally.add_normals(rng, 203)
    digest.update(values.tobytes() + tally.counts.tobytes())
    x, robust = standard_normal(rng, 1, n)[0], ["escanciano_lobato", "debiased_box_pierce"]
    digest.update(shuffled(SelfNormalised())(x, rng, 11, robust, lags[:60], 0).tobytes())
print(digest.hexdigest())
"""


@pytest.mark.slow
@pytest.mark.parametrize(("name", "features"), [("generic", ""), ("haswell", "+avx2,+fma")])
def test_other_cpus_give_the_same_bits(name, features, tmp_path):
    from llvmlite.binding import get_host_cpu_features

    if name == "haswell" and not get_host_cpu_features().get("avx2"):
        pytest.skip(f"this {platform.machine()} CPU has no AVX2")

    def digest(before="", **variables):
        command = [sys.executable, "-c", before + DIGEST_OF_RESULTS]
        return subprocess.check_output(command, env=os.environ | variables, text=True)

    # The generic CPU stands in for AVX-512 too, which takes whole vectors.
    whole = "from portcal.kernels.runtime import pieces; pieces.PIECES = 1" * (name == "generic")
    cpu = {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": features, "NUMBA_CACHE_DIR": str(tmp_path)}
    assert digest(whole, **cpu) == digest()
