"""Fits and refits of ARIMA models on one core, against statsmodels."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
from baselines import stream
from statsmodels.tsa.arima.model import ARIMA
from timing import Result, medians

import portcal
from portcal.models.arima.model import Arima, FittedArima
from portcal.models.noise import GaussianNoise

AIRLINE = FittedArima(Arima((0, 1, 1), (0, 1, 1, 12)), ma=(-0.4,), seasonal_ma=(-0.55,))
ORDERS = {"order": AIRLINE.model.order, "seasonal_order": AIRLINE.model.seasonal_order}
REFITS = [  # the model, the length and the target
    (AIRLINE, 144, 1000),
    (FittedArima(Arima((1, 1), search="local"), (0.5,), (0.3,)), 100, 1000),
    (FittedArima(Arima((2, 2), search="local"), (0.9, -0.4), (0.5, 0.3)), 100, 500),
]
LOOPED, REPLICATES, PANEL = 6, 2_000, 1_000


def benchmark() -> Iterator[Result]:
    for fitted, n, target in REFITS:
        yield refit(fitted, n, target)
    panel = simulated(AIRLINE, 144, PANEL)
    fit = "a fit by statsmodels"

    ours, theirs = beside_statsmodels(lambda: AIRLINE.model.fit(panel[:1]), AIRLINE.model, panel)
    yield Result("The first fit of one airline series, n = 144", fit, ours, theirs)

    def pvalue() -> None:
        portcal.portmanteau(panel[0], replicates=9_999, **ORDERS)

    ours, theirs = beside_statsmodels(pvalue, AIRLINE.model, panel)
    yield Result("Its p-value from 9,999 refits", fit, ours, theirs, at_most=25)

    ours, theirs = beside_statsmodels(lambda: portcal.check(panel, **ORDERS), AIRLINE.model, panel)
    yield Result(f"Fitting and checking each of {PANEL:,}", fit, ours / PANEL, theirs, at_most=0.5)


def refit(fitted: FittedArima, n: int, target: float) -> Result:
    series = simulated(fitted, n, REPLICATES)
    assert len(fitted.refit(series)) == REPLICATES
    ours, theirs = beside_statsmodels(lambda: fitted.refit(series), fitted.model, series)
    work = f"A refit of {fitted.model.describe()}, n = {n}"
    return Result(work, "a fit by statsmodels", ours / REPLICATES, theirs, at_least=target)


def simulated(fitted: FittedArima, n: int, size: int) -> np.ndarray:
    rng = stream(n)
    return fitted.simulate(GaussianNoise(rng.standard_normal(n - fitted.model.start_up), rng), size)


def beside_statsmodels(
    work: Callable[[], object], model: Arima, series: np.ndarray
) -> tuple[float, float]:
    """The seconds of the work, and of one fit that is spared its standard errors."""

    def loop() -> None:
        for y in series[:LOOPED]:
            with warnings.catch_warnings(record=True):
                ARIMA(y, None, model.order, model.seasonal_order or (0, 0, 0, 0)).fit(
                    cov_type="none"
                )

    seconds = medians({"ours": work, "theirs": loop}, rounds=3)
    return seconds["ours"], seconds["theirs"] / LOOPED
