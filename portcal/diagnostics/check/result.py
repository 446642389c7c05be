"""What `check` returns."""

import textwrap
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from portcal.diagnostics.analysis import Analysis
from portcal.diagnostics.check.analysis import false_discovery_adjusted
from portcal.diagnostics.check.verdict import verdict
from portcal.errors import InputError
from portcal.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = 100
_ROWS_SHOWN = 10
_SHOWN = ["n", "m", "pvalue", "pvalue_fdr", "reject", "lags", "volatility_pvalue"]


class CheckResult:
    """The result of `check`.

    `check` makes it; you do not. Print it to read the verdict and the notes. For many series, each
    attribute but `verdict` and `notes` is a pandas Series, indexed by the series' labels.

    Attributes
    ----------
    pvalue : float
        The p-value of the hypothesis that there is no autocorrelation up to lag `m`.
    reject : bool
        Whether `pvalue` is at most `alpha`.
    pvalue_fdr : float
        `pvalue` adjusted for the false discovery rate among the series checked together.
    volatility_pvalue : float
        The p-value of the hypothesis that there is no volatility clustering; after a GARCH fit,
        that the model leaves none. It does not affect `reject`. NaN for fewer than 20 values.
    statistic : float
        The sum of the squared robust t-statistics of the autocorrelations. With a `transform`, or
        among rare events, it is Ljung-Box's statistic.
    n : int
        The number of values tested.
    m : int
        The number of lags tested.
    lags : tuple of int
        The lags responsible for a rejection, the strongest first. Empty without a rejection.
    verdict : str
        The finding in words.
    notes : tuple of str
        What was done, and what needs care.

    See Also
    --------
    check : Returns it.

    Examples
    --------
    >>> import numpy as np
    >>> import portcal
    >>> noise = np.random.default_rng(4).standard_normal(203)
    >>> result = portcal.check(noise[3:] + 0.6 * noise[:-3])
    >>> result.reject, result.n, result.m, result.lags[0]
    (True, 200, 10, 3)
    >>> print(result.verdict)
    There is evidence of autocorrelation up to lag 10 (p = 0.0009), strongest at lag 3: not
    white noise.
    """

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._is_single = analysis, not analysis.subject.layout.dims

    pvalue: Any = property(lambda self: self._column("pvalue"))
    reject: Any = property(lambda self: self._column("reject"))
    pvalue_fdr: Any = property(lambda self: self._column("pvalue_fdr"))
    volatility_pvalue: Any = property(lambda self: self._column("volatility_pvalue"))
    statistic: Any = property(lambda self: self._column("statistic"))
    n: Any = property(lambda self: self._column("n"))
    m: Any = property(lambda self: self._column("m"))
    lags: Any = property(lambda self: self._column("lags"))

    @cached_property
    def verdict(self) -> str:
        return verdict(self._analysis)

    @property
    def notes(self) -> tuple[str, ...]:
        analysis = self._analysis
        job, outcome = analysis.jobs[0], analysis.outcome
        how = job.method.describe(job.problem)
        if outcome.method == "asymptotic":
            how = "its chi-square law, which holds for so long a series"
        kind = "Ljung-Box's" if analysis.request.transform else "a robust"
        done = [f"Tested the {analysis.tested} with {kind} statistic, against {how}."]
        if rare := int(np.nansum(outcome.measures.get("rare_events", 0))):
            whose = "The series has" if self._is_single else f"{rare:,} of the series have"
            done.append(
                f"{whose} rare events, which leave that statistic blind, so Ljung-Box's took its "
                "place. It needs the noise to be independent."
            )
            if any(job.problem.model for job in analysis.jobs):
                done.append(
                    "After a fit to only a few events, the check can reject too often: a 5% test "
                    "has rejected up to 8% of true models. Treat a narrow rejection with care."
                )
        if outcome.fit:
            done.append(f"Fitted {outcome.fit.describe()}.")
        periods = {job.cohort.period for job in analysis.jobs} - {None, 1}
        if periods and not analysis.request.period and not analysis.request.lags:
            done.append(f"Took the period to be {' or '.join(map(str, sorted(periods)))}.")  # type: ignore[type-var]
        return (*done, *outcome.remarks)

    def to_dataframe(self) -> pd.DataFrame:
        """The results as a table, with one row for each series.

        Returns
        -------
        pandas.DataFrame
            Indexed by the series' labels. It has a column for each attribute but `verdict` and
            `notes`, and four more: `fitdf`; `method`; `reject_fdr`, whether `pvalue_fdr` is at
            most `alpha`; and `note`, which says why a series has no p-value.

        See Also
        --------
        CheckResult.plot : Draw one of the series.

        Examples
        --------
        >>> import numpy as np
        >>> import portcal
        >>> noise = np.random.default_rng(1).standard_normal(100)
        >>> result = portcal.check({"noise": noise, "walk": noise.cumsum()})
        >>> result.to_dataframe()[["n", "m", "pvalue", "reject_fdr"]].round(4)
                  n   m  pvalue  reject_fdr
        series
        noise   100  10  0.4115       False
        walk    100  10  0.0001        True
        """
        return self._table.copy()

    def plot(self, series: Any = None) -> "Figure":
        """Draw a series, its autocorrelations in robust bands, and the p-value by lag.

        It needs the `report` extra.

        Parameters
        ----------
        series : label, optional
            Which of many series to draw. The default is the one with the smallest p-value.

        Returns
        -------
        matplotlib.figure.Figure
            It is not one of pyplot's figures: save it with its `savefig`.

        Raises
        ------
        InputError
            If no series has that label, or the series could not be tested.

        See Also
        --------
        portcal.plot : The figure of `portmanteau`.

        Examples
        --------
        >>> import numpy as np
        >>> import portcal
        >>> result = portcal.check(np.random.default_rng(1).standard_normal(100))
        >>> result.plot().savefig("check.png")
        """
        from portcal.diagnostics.check.figure import draw

        pvalues = self._table["pvalue"]
        if series is not None and series not in pvalues.index:
            raise InputError(f"No series is labelled {series!r:.60}. See to_dataframe().index.")
        found = [] if series is None else pvalues.index.get_indexer_for([series])
        position = int(found[0] if len(found) else np.argsort(pvalues.to_numpy())[0])
        if reason := self._analysis.outcome.reasons.get(position):
            raise InputError(f"There is nothing to draw. {reason}")
        return draw(self._analysis, position, None if self._is_single else pvalues.index[position])

    def __repr__(self) -> str:
        parts = [_wrapped(self.verdict)]
        if not self._is_single:
            table = self._strongest().rename(index=lambda label: printable(str(label)))
            parts += ["", table.to_string(float_format="{:.4f}".format), *self._more(), ""]
        return "\n".join([*parts, *(_wrapped(f"- {note}", "  ") for note in self.notes)])

    def _repr_html_(self) -> str:
        table = "" if self._is_single else self._strongest().to_html(float_format="{:.4f}".format)
        notes = "".join(f"<li>{escape(note)}</li>" for note in (*self._more(), *self.notes))
        heading = f"<p><strong>{escape(self.verdict)}</strong></p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{table}<ul>{notes}</ul></div>'

    def _strongest(self) -> pd.DataFrame:
        table = self._table[_SHOWN]
        return table if len(table) <= _ROWS_SHOWN else table.nsmallest(_ROWS_SHOWN, "pvalue")

    def _more(self) -> list[str]:
        more = len(self._analysis.outcome.n) > _ROWS_SHOWN
        return [f"The {_ROWS_SHOWN} smallest p-values; to_dataframe() has them all."] * more

    def _column(self, name: str) -> Any:
        return self._columns[name].tolist()[0] if self._is_single else self._table[name].copy()

    @cached_property
    def _table(self) -> pd.DataFrame:
        labels = None if self._is_single else self._analysis.subject.layout.labels
        return pd.DataFrame(self._columns, labels)

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        outcome, alpha = self._analysis.outcome, self._analysis.request.alpha
        pvalues, reject, count = outcome.pvalue[:, 0, 0], outcome.reject[:, 0, 0], len(outcome.n)
        adjusted = false_discovery_adjusted(pvalues)
        lags, notes = np.empty(count, object), np.full(count, "", object)
        for position in range(count):
            lags[position] = outcome.measures["lags"][position] if reject[position] else ()
        notes[list(outcome.reasons)] = list(outcome.reasons.values())
        return {
            "n": outcome.n,
            "m": outcome.m[:, 0],
            "fitdf": outcome.fitdfs,
            "statistic": outcome.statistic[:, 0, 0],
            "pvalue": pvalues,
            "pvalue_fdr": adjusted,
            "reject": reject,
            "reject_fdr": adjusted <= alpha,
            "lags": lags,
            "volatility_pvalue": outcome.measures.get("volatility_pvalue", np.full(count, np.nan)),
            "method": outcome.methods,
            "note": notes,
        }


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
