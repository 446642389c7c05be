"""Whether the null hypothesis holds in a scenario, which decides what its rates are called."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from portcal.study.scenario import Scenario

_SAME_ROOT = 1e-6


class Role(StrEnum):
    SIZE = "size"
    POWER = "power"
    UNKNOWN = "rejection rate"


class Hypothesis(NamedTuple):
    role: Role
    reason: str


def hypothesis(scenario: Scenario, *, named_as_null: bool = False) -> Hypothesis:
    """The null is that the tested series is independent noise, or the fitted model's is."""
    if scenario.version is not None:
        if named_as_null:
            return Hypothesis(Role.SIZE, "the study names this generator as a null")
        return Hypothesis(Role.UNKNOWN, "a user's generator may or may not meet the null")
    process, (p, q) = scenario.process, scenario.fit or (0, 0)
    ar, ma = _inverse_roots([-a for a in process.ar]), _inverse_roots(process.ma)
    # A root and its reflection in the unit circle give the same autocorrelations.
    reflected = [1 / root.conjugate() if abs(root) > 1 else root for root in ma]
    common = _common(ar, reflected)
    if len(ar) - common > p or len(ma) - common > q:
        reason = "the fitted order misses the process" if p + q else "the series is autocorrelated"
        return Hypothesis(Role.POWER, reason)
    if process.garch and process.garch[0] > 0:
        return Hypothesis(Role.UNKNOWN, "GARCH noise is uncorrelated but not independent")
    if process.noise != "normal" and any(abs(root) > 1 + _SAME_ROOT for root in ma):
        return Hypothesis(
            Role.UNKNOWN, "a non-invertible MA part leaves noise uncorrelated but not independent"
        )
    return Hypothesis(Role.SIZE, "the fitted order nests the process" if p + q else "white noise")


def describe(scenario: Scenario) -> str:
    """The process, and what is fitted to it, in a line."""
    if scenario.version is not None:
        text = f"user's generator, version {scenario.version}"
    else:
        process = scenario.process
        noise = "Gaussian" if process.noise == "normal" else process.noise
        if process.df is not None:
            noise = f"t({process.df:g})"
        if process.garch:
            noise = f"GARCH({_numbers(process.garch)})"
        parts = [f"{k} {_numbers(v)}" for k, v in (("ar", process.ar), ("ma", process.ma)) if v]
        text = "; ".join([*parts, f"{noise} noise"])
    if scenario.fit:
        text += f"; ARMA({scenario.fit[0]}, {scenario.fit[1]}) fitted"
    if scenario.lost_freedom != sum(scenario.fit or ()):
        text += f"; fitdf = {scenario.lost_freedom}"
    return text


def _numbers(values: Sequence[float]) -> str:
    return ", ".join(f"{value:.4g}" for value in values)


def _inverse_roots(coefficients: Sequence[float]) -> list[complex]:
    return np.roots(np.trim_zeros(np.array([1.0, *coefficients]), "b")).astype(complex).tolist()


def _common(ar: list[complex], ma: list[complex]) -> int:
    """How many factors cancel."""
    left = list(ma)
    for root in ar:
        if twins := [other for other in left if abs(other - root) < _SAME_ROOT]:
            left.remove(twins[0])
    return len(ma) - len(left)
