"""ARCH, GARCH and GJR: variances that follow the past shocks."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.stats.processes.hypotheses import Hypothesis, Removed
from portcal.stats.processes.parameters import (
    FORGOTTEN,
    LONGEST_BURN_IN,
    Terms,
    coefficients,
    memory,
    number,
    pair,
    too_persistent,
)
from portcal.stats.processes.parts import Batch, Law, register
from portcal.stats.processes.volatility import Volatility


@dataclass(frozen=True)
class _Recursive(Volatility):
    """h_t = omega + sum alpha_j e_(t-j)^2 + leverage e_(t-1)^2 [e_(t-1) < 0] + beta h_(t-1)."""

    @property
    def weights(self) -> tuple[Terms, float, float]:
        """The alphas, the leverage and beta."""
        raise NotImplementedError

    @property
    def written(self) -> str:
        own = {k: v for k, v in self.parameters.items() if k != "common_volatility"}
        return " with ".join(
            f"{k} = {list(v) if isinstance(v, tuple) else v}" for k, v in own.items()
        )

    @property
    def is_constant(self) -> bool:
        return not any(self.weights[0]) and not self.weights[1]

    def burn_in(self, gaussian: bool) -> int:
        alphas, leverage, beta = self.weights
        alpha = math.fsum(alphas)
        if leverage or math.isinf(self.law.variance):
            steps = _sampled_memory(self.law, alphas, leverage, beta)
        else:
            steps = memory(alpha + beta)
        if steps is None or steps * len(alphas) > LONGEST_BURN_IN:
            if self.law.is_normal:
                raise too_persistent(self.written, "Keep the weights' sum at 0.9998 or less.")
            raise InputError(
                f"{self.written} is not stationary with {self.law.describe()} noise, or too nearly "
                "so for a burn-in. Use smaller weights."
            )
        return steps * len(alphas)

    @property
    def omega(self) -> float:
        alphas, leverage, beta = self.weights
        return 1 - math.fsum(alphas) - beta - leverage / 2

    def scales(self, z: Floats, batch: Batch) -> Floats:
        alphas, leverage, beta = self.weights
        if len(alphas) > 1:
            return batch.run(arch_scales, z, self.omega, np.array(alphas))
        return batch.run(garch, z.copy(), self.omega, alphas[0], leverage, beta, True)

    def scaled(self, z: Floats, batch: Batch) -> Floats:
        alphas, leverage, beta = self.weights
        if len(alphas) > 1:
            return super().scaled(z, batch)
        return batch.run(garch, z, self.omega, alphas[0], leverage, beta, False)

    def departure(self, removed: Removed) -> Hypothesis | None:
        alphas, leverage, beta = self.weights
        nests = not any(alphas[removed.garch[0] :]) and (removed.garch[1] or not beta)
        return None if nests and (removed.leverage or not leverage) else super().departure(removed)


def _garch_pair(garch: Any) -> Terms:
    weights = pair("garch", garch, "[alpha, beta]")
    if min(weights) < 0 or weights[0] + weights[1] >= 1:
        raise InputError(
            f"garch = {list(weights)} is not stationary. Use alpha, beta >= 0 with a sum below 1."
        )
    return weights


@register
class Garch(_Recursive):
    name = "garch"
    garch: Terms = (0.1, 0.85)

    def checked(self) -> dict[str, Any]:
        return {"garch": _garch_pair(self.garch)}

    @property
    def weights(self) -> tuple[Terms, float, float]:
        return self.garch[:1], 0.0, self.garch[1]


@register
class Gjr(_Recursive):
    name = "gjr"
    garch: Terms = (0.02, 0.88)
    leverage: float = 0.16

    def checked(self) -> dict[str, Any]:
        alpha, beta = garch = _garch_pair(self.garch)
        leverage = number("leverage", self.leverage, -alpha + 0.0, 2)
        if alpha + beta + leverage / 2 >= 1:
            raise InputError(
                f"GJR with garch = {list(garch)} and leverage = {leverage:g} is not stationary. "
                "Set them so that alpha + beta + leverage / 2 is below 1."
            )
        return {"garch": garch, "leverage": leverage}

    @property
    def weights(self) -> tuple[Terms, float, float]:
        return self.garch[:1], self.leverage, self.garch[1]


@register
class Arch(_Recursive):
    name = "arch"
    arch: Terms = (0.5,)

    def checked(self) -> dict[str, Any]:
        arch = coefficients("arch", self.arch)
        if not arch or min(arch) < 0 or math.fsum(arch) >= 1:
            raise InputError(
                f"arch = {list(arch)} is not stationary. Use weights >= 0 with a sum below 1."
            )
        return {"arch": arch}

    @property
    def weights(self) -> tuple[Terms, float, float]:
        return self.arch, 0.0, 0.0


def garch(
    z: Floats, omega: float, alpha: float, leverage: float, beta: float, as_scales: bool
) -> Floats:
    """Overwrites the shocks with the noise, or with their scales."""
    variance = np.ones(len(z))
    for shocks in z.T:
        scale = np.sqrt(variance)
        e = shocks * scale
        shocks[:] = scale if as_scales else e
        variance = omega + np.where(e < 0, alpha + leverage, alpha) * (e * e) + beta * variance
    return z


def arch_scales(z: Floats, omega: float, alphas: Floats) -> Floats:
    scales = np.empty_like(z)
    for t in range(z.shape[1]):
        variance = np.full(len(z), omega)
        for lag, alpha in enumerate(alphas[:t], start=1):
            e = z[:, t - lag] * scales[:, t - lag]
            variance += alpha * (e * e)
        scales[:, t] = np.sqrt(variance)
    return scales


@lru_cache(maxsize=1024)
def _sampled_memory(law: Law, alphas: Terms, leverage: float, beta: float) -> int | None:
    """The burn-in where no moment gives it: the start's weight is a product of random factors.

    Their mean logarithm must be negative (Nelson, 1990). With several lags a bound is taken for
    each span of them. The result is rounded up far enough to be the same on every CPU.
    """
    squares, negative = _sample(law)
    logs = math.fsum(alphas) * squares + beta
    logs[:negative] += leverage * squares[:negative]
    np.log(np.maximum(logs, FORGOTTEN, out=logs), out=logs)
    if len(alphas) > 1:  # within one span of the lags, factors above 1 may compound
        mixed = np.random.Generator(np.random.SFC64(0)).permutation(logs)
        spans = mixed[len(logs) % len(alphas) :].reshape(-1, len(alphas))
        logs = np.maximum(spans, 0).sum(axis=1) + np.minimum(spans.max(axis=1), 0)
    mean, square = logs.mean(), np.dot(logs, logs) / len(logs)
    spread = 4 * math.sqrt(max(square - mean**2, 0))
    fall = -mean - spread / math.sqrt(len(logs))
    if fall <= 0:
        return None
    root = (spread + math.sqrt(spread**2 - 4 * fall * math.log(FORGOTTEN))) / (2 * fall)
    return 50 * math.ceil(root**2 / 50)


@lru_cache(maxsize=16)
def _sample(law: Law) -> tuple[Floats, int]:
    """Squared shocks, and how many of them, which come first, were negative."""
    z = np.sort(law.draw(np.random.Generator(np.random.SFC64(0)), (1, 1 << 15))[0] / law.unit)
    return z * z, int((z < 0).sum())
