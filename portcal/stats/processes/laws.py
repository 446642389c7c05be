"""The laws of the independent shocks. All but Student's t and the stable laws have variance 1."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from portcal.arrays import Floats
from portcal.stats.processes.parameters import flag, number
from portcal.stats.processes.parts import Law, register

Shape = tuple[int, int]


@register
class Normal(Law):
    name, is_normal, nanoseconds = "normal", True, 3.0

    def draw(self, rng: Generator, shape: Shape) -> Floats:
        return rng.standard_normal(shape)

    def describe(self) -> str:
        return "Gaussian"


@register
class StudentT(Law):
    name, nanoseconds = "t", 15.0
    df: float = 5.0

    def checked(self) -> dict[str, Any]:
        return {"df": number("df", self.df, 1, 1e9, "degrees of freedom")}

    @property
    def variance(self) -> float:
        return self.df / (self.df - 2) if self.df > 2 else math.inf

    def draw(self, rng: Generator, shape: Shape) -> Floats:
        return rng.standard_t(self.df, shape)


@register
class Exponential(Law):
    name, nanoseconds = "exponential", 6.0

    def draw(self, rng: Generator, shape: Shape) -> Floats:
        return rng.standard_exponential(shape) - 1


@register
class Uniform(Law):
    name, nanoseconds = "uniform", 4.0

    def draw(self, rng: Generator, shape: Shape) -> Floats:
        return (rng.random(shape) - 0.5) * math.sqrt(12)


@register
class Gamma(Law):
    """Its skewness is 2 / sqrt(gamma_shape), and negative if it is mirrored."""

    name, nanoseconds = "gamma", 20.0
    gamma_shape: float = 8.0
    mirrored: bool = False

    def checked(self) -> dict[str, Any]:
        return {
            "gamma_shape": number("gamma_shape", self.gamma_shape, 0.01, 1e6),
            "mirrored": flag("mirrored", self.mirrored),
        }

    def draw(self, rng: Generator, shape: Shape) -> Floats:
        spread = math.sqrt(self.gamma_shape) * (-1 if self.mirrored else 1)
        return (rng.standard_gamma(self.gamma_shape, shape) - self.gamma_shape) / spread

    def describe(self) -> str:
        return f"{'mirrored ' * self.mirrored}gamma({self.gamma_shape:.4g})"


@register
class Lognormal(Law):
    name = "lognormal"
    sigma: float = 1.0

    def checked(self) -> dict[str, Any]:
        return {"sigma": number("sigma", self.sigma, 0.001, 4)}

    def draw(self, rng: Generator, shape: Shape) -> Floats:
        over_mean = np.exp(self.sigma * rng.standard_normal(shape) - self.sigma**2 / 2)
        return (over_mean - 1) / math.sqrt(math.expm1(self.sigma**2))


@register
class Bernoulli(Law):
    name, nanoseconds = "bernoulli", 5.0
    is_discrete = True
    probability: float = 0.5

    def checked(self) -> dict[str, Any]:
        return {"probability": number("probability", self.probability, 1e-6, 0.999999)}

    def draw(self, rng: Generator, shape: Shape) -> Floats:
        p = self.probability
        return ((rng.random(shape) < p) - p) / math.sqrt(p * (1 - p))


@register
class SkewedT(Law):
    """Hansen's (1994): the halves of a t are stretched by 1 - skew and 1 + skew."""

    name, nanoseconds = "skewed_t", 60.0
    df: float = 5.0
    skew: float = 0.5

    def checked(self) -> dict[str, Any]:
        return {
            "df": number("df", self.df, 2.01, 1e6, "degrees of freedom"),
            "skew": number("skew", self.skew, -0.999, 0.999),
        }

    def draw(self, rng: Generator, shape: Shape) -> Floats:
        df, skew = self.df, self.skew
        radius, angle, side = np.moveaxis(rng.random((*shape, 3)), -1, 0)
        # Bailey's polar form of |t|, scaled to variance 1.
        size = np.sqrt((df - 2) * np.expm1(-2 / df * np.log1p(-radius))) * np.cos(np.pi / 2 * angle)
        ratio = math.exp(math.lgamma((df + 1) / 2) - math.lgamma(df / 2))
        mean = 4 * skew * ratio * math.sqrt((df - 2) / math.pi) / (df - 1)
        stretched = size * np.where(side < (1 - skew) / 2, skew - 1, skew + 1)
        return (stretched - mean) / math.sqrt(1 + 3 * skew**2 - mean**2)

    def describe(self) -> str:
        return f"skewed t({self.df:.4g}, skew {self.skew:.4g})"


@register
class Stable(Law):
    """Of scale 1 and location 0 in the S1 form, by Chambers, Mallows and Stuck's method."""

    name, nanoseconds = "stable", 100.0
    stability: float = 1.5
    skew: float = 0.0

    def checked(self) -> dict[str, Any]:
        return {
            "stability": number("stability", self.stability, 0.5, 2),
            "skew": number("skew", self.skew, -1, 1),
        }

    @property
    def variance(self) -> float:
        return 2.0 if self.stability == 2 else math.inf

    def draw(self, rng: Generator, shape: Shape) -> Floats:
        a, b = self.stability, self.skew
        first, second = np.moveaxis(np.maximum(rng.random((*shape, 2)), 2.0**-53), -1, 0)
        angle, wait = np.pi * (first - 0.5), -np.log(second)
        if a == 1:
            lever = np.pi / 2 + b * angle
            drift = b * np.log(np.pi / 2 * wait * np.cos(angle) / lever)
            return 2 / np.pi * (lever * np.tan(angle) - drift)
        tilt = b * math.tan(math.pi * a / 2)
        turned = a * angle + math.atan(tilt)
        body = (1 + tilt**2) ** (0.5 / a) * np.sin(turned) / np.cos(angle) ** (1 / a)
        return body * (np.abs(np.cos(angle - turned)) / wait) ** (1 / a - 1)
