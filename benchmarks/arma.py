"""Fitted scenarios on one core: draw a series, fit it, and test its residuals."""

import warnings
from collections.abc import Iterator

import numpy as np
from baselines import stream
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.arima.model import ARIMA
from timing import Result, medians

from portcal.kernels.arma.fit import fit_arma
from portcal.kernels.noise.series import draw
from portcal.kernels.statistics.portmanteau import Tally
from portcal.stats.portmanteau import TESTS
from portcal.stats.processes import Process
from portcal.study.schema import LADDER
from portcal.study.units import batch_size

N, LAG = 100, 10
LOOPED = 16
SCENARIOS = {  # the process, the replicates timed, and the target
    "AR(1)": (Process(ar=(0.5,)), 9_999, 1000),
    "MA(1)": (Process(ma=(0.5,)), 9_999, 1000),
    "ARMA(1,1)": (Process(ar=(0.5,), ma=(0.3,)), 500, 100),
}


def benchmark() -> Iterator[Result]:
    for name, scenario in SCENARIOS.items():
        yield compare(name, *scenario)


def compare(name: str, process: Process, size: int, target: float) -> Result:
    np.testing.assert_array_equal(kernel(process, LOOPED), loop(process, LOOPED))
    seconds = medians(
        {"kernel": lambda: kernel(process, size), "loop": lambda: loop(process, LOOPED)},
        rounds=5,
        warm_up=False,
    )
    ours, theirs = seconds["kernel"] / size, seconds["loop"] / LOOPED
    work = f"A replicate, {name} residuals, n = {N}"
    return Result(work, "a loop over statsmodels' ARIMA", ours, theirs, at_least=target)


def kernel(process: Process, size: int) -> np.ndarray:
    """Ljung-Box rejections at each level of the ladder."""
    p, q, rng = len(process.ar), len(process.ma), stream(N)
    limits = TESTS["ljung_box"].law(LAG, p + q).isf(LADDER)
    tally = Tally(N, ["ljung_box"], np.array([LAG]), np.reshape(limits, (1, 1, -1)))
    for first in range(0, size, batch_size(N)):
        fit = fit_arma(draw(process, rng, N, min(batch_size(N), size - first)), p, q)
        tally.add(fit.residuals[fit.ok])
    return tally.counts[0, 0]


def loop(process: Process, size: int) -> np.ndarray:
    """The same counts. The fit is spared its standard errors."""
    p, q, pvalues = len(process.ar), len(process.ma), []
    for y in process.draw(stream(N), N, size):
        with warnings.catch_warnings(action="ignore"):
            fit = ARIMA(y, order=(p, 0, q), trend="c").fit(cov_type="none")
        test = acorr_ljungbox(fit.standardized_forecasts_error[0], [LAG], model_df=p + q)
        pvalues.append(test.lb_pvalue.item())
    return np.less.outer(pvalues, LADDER).sum(axis=0)
