"""Noise that is uncorrelated but not independent: each shock is multiplied by a scale."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.stats.processes.hypotheses import Hypothesis, Removed, Role
from portcal.stats.processes.laws import Normal
from portcal.stats.processes.linear import arma_filter
from portcal.stats.processes.parameters import (
    Terms,
    flag,
    pair,
    rounded,
    whole,
)
from portcal.stats.processes.parts import Batch, Law, Part, Stage, register


@dataclass(frozen=True)
class Volatility(Part):
    """`volatility = name` chooses it. Its shocks are first scaled to variance 1, if they have one.

    With `common_volatility`, all the components of a series take the scales of the first.
    """

    stage, is_noise, nanoseconds = Stage.VOLATILITY, True, 3.0
    common_volatility: bool = False
    law: Law = Normal()  # noqa: RUF009  (frozen)
    dimension: int = 1

    def __post_init__(self) -> None:
        if flag("common_volatility", self.common_volatility) and self.dimension == 1:
            raise InputError("common_volatility needs several series. Add, say, dimension = 2.")
        super().__post_init__()

    def scales(self, z: Floats, batch: Batch) -> Floats:
        """The factor of each shock, which may depend on those before it."""
        raise NotImplementedError

    @property
    def is_constant(self) -> bool:
        return False

    def apply(self, x: Floats, batch: Batch) -> Floats:
        if self.law.unit != 1:
            x /= self.law.unit
        if not self.common_volatility:
            return self.scaled(x, batch)
        k = self.dimension
        scales = self.scales(x[::k].copy(), batch._replace(normals=batch.normals[::k]))
        return x * scales.repeat(k, axis=0)

    def scaled(self, z: Floats, batch: Batch) -> Floats:
        z *= self.scales(z, batch)
        return z

    def departure(self, removed: Removed) -> Hypothesis | None:
        if self.is_constant:
            return None
        if removed.sizes:
            return Hypothesis(Role.POWER, f"the size of {self.title} noise is autocorrelated")
        return Hypothesis(Role.UNKNOWN, f"{self.title} noise is uncorrelated but not independent")

    @property
    def title(self) -> str:
        return self.name.upper()

    def describe(self) -> str:
        own = [value for key, value in self.parameters.items() if key != "common_volatility"]
        values = ", ".join(rounded(v if isinstance(v, tuple) else [v]) for v in own)
        return f"{'common ' * self.common_volatility}{self.title}({values})"


@register
class StochasticVolatility(Volatility):
    """log h is a Gaussian AR(1) of its own, with the mean that makes E h = 1."""

    name, nanoseconds = "sv", 14.0
    sv: Terms = (0.95, 0.25)

    def checked(self) -> dict[str, Any]:
        phi, sigma = sv = pair("sv", self.sv, "[phi, sigma]")
        if not (abs(phi) <= 0.9999 and 0 <= sigma <= 10 * math.sqrt(1 - phi * phi)):
            raise InputError(
                f"sv = {list(sv)} is out of range. Use |phi| <= 0.9999, and a sigma from 0 to "
                "10 sqrt(1 - phi^2)."
            )
        return {"sv": sv}

    @property
    def is_constant(self) -> bool:
        return not all(self.sv)  # without phi the scales vary, but independently

    def normals(self, n: int, length: int) -> int:
        return length

    def scales(self, z: Floats, batch: Batch) -> Floats:
        phi, sigma = self.sv
        log_variance = arma_filter(sigma * batch.normals, (phi,), (), 1, batch)
        return np.exp(log_variance / 2 - sigma**2 / (1 - phi * phi) / 4)


@register
class Product(Volatility):
    """z_t z_(t-1) .. z_(t-k), with k = `product_lags`."""

    name, nanoseconds = "product", 2.0
    product_lags: int = 1

    def checked(self) -> dict[str, Any]:
        return {"product_lags": whole("product_lags", self.product_lags, 1, 10)}

    @property
    def title(self) -> str:
        return self.name

    def burn_in(self, gaussian: bool) -> int:
        return self.product_lags

    def scales(self, z: Floats, batch: Batch) -> Floats:
        scales = np.ones_like(z)
        for lag in range(1, self.product_lags + 1):
            scales[:, lag:] *= z[:, :-lag]
        return scales
