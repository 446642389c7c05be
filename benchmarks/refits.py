"""One replicate of a fitted model on one core: simulate it, fit it again, test its residuals."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
from arch import arch_model
from baselines import stream
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.holtwinters import ExponentialSmoothing
from statsmodels.tsa.vector_ar.var_model import VAR
from timing import Result, medians

from portcal.inference.battery import Battery
from portcal.models.adapters import adapt
from portcal.models.noise import GaussianNoise
from portcal.stats.portmanteau import TESTS, Reading
from portcal.stats.processes import Process

LAG, BATCH = 10, 200


def benchmark() -> Iterator[Result]:
    vector = Process(dimension=3, vector_ar=[0.4 * np.eye(3) + 0.1, -0.2 * np.eye(3)])
    yield compare(
        "VAR(2), K = 3, n = 200",
        "statsmodels' VAR.fit and test_whiteness",
        vector.draw(stream(1), 200, 40).mT.copy(),
        lambda y: VAR(y).fit(2),
        lambda fit: fit.test_whiteness(LAG, adjusted=True).test_statistic,
        "hosking",
        target=100,
    )
    yield compare(
        "GARCH(1, 1), n = 1,000",
        "arch's fit",
        Process(volatility="garch", garch=(0.1, 0.85)).draw(stream(2), 1000, 4),
        lambda y: arch_model(y).fit(disp="off"),
        lambda fit: acorr_ljungbox(fit.std_resid, [LAG]).lb_stat.item(),
    )
    noise = stream(3).standard_normal((3, 120))[1:]  # on the first, the two optima differ
    yield compare(
        "Holt-Winters, 120 months",
        "statsmodels' ExponentialSmoothing",
        0.3 * noise.cumsum(axis=1) + 0.7 * noise + 5 * np.sin(np.arange(120) * np.pi / 6),
        lambda y: ExponentialSmoothing(y, "add", seasonal="add", seasonal_periods=12).fit(),
        lambda fit: acorr_ljungbox(fit.resid, [LAG]).lb_stat.item(),
    )


def compare(
    name: str,
    against: str,
    series: np.ndarray,
    fit: Callable,
    statistic: Callable,
    test: str = "ljung_box",
    target: float | None = None,
) -> Result:
    """The library is spared the simulation."""
    with warnings.catch_warnings(action="ignore"):
        model = adapt(fit(series[0]))
        fitted, noise = model.fitted, GaussianNoise(model.residuals, stream(0))
        reading = Reading(dimension=series.shape[2] if series.ndim == 3 else None)
        battery = Battery((TESTS[test].reading(reading),), (LAG,), model.fitdf)

        def refitted(series: np.ndarray) -> np.ndarray:
            return battery.statistics(battery.bases(fitted.refit(series), True), noise.n)

        np.testing.assert_allclose(refitted(series[0].T[None]), statistic(fit(series[0])), 0.01)
        seconds = medians(
            {
                "ours": lambda: refitted(fitted.simulate(noise, BATCH)),
                "theirs": lambda: [statistic(fit(y)) for y in series],
            },
            rounds=5,
        )
    ours, theirs = seconds["ours"] / BATCH, seconds["theirs"] / len(series)
    return Result(f"A replicate, {name}", against, ours, theirs, at_least=target)
