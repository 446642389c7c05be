"""A process: a law of shocks, and the parts that make series of them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError, suggest
from portcal.stats.processes.effects import LONGEST_PERIOD
from portcal.stats.processes.hypotheses import Factors, Hypothesis, Removed, Role, linear_hypothesis
from portcal.stats.processes.parameters import plain, shown, whole
from portcal.stats.processes.parts import (
    KINDS,
    SUPPLIED,
    Batch,
    Kind,
    Law,
    Part,
    Stage,
    Twins,
    keys,
    keys_of,
    names,
)

LARGEST_DIMENSION = 50


class Process:
    """A way to draw series. docs/processes.md lists every kind and its keys.

    Parameters
    ----------
    ar, ma
        y_t = ar_1 y_(t-1) + .. + e_t + ma_1 e_(t-1) + ... The MA part need not be invertible.
        portes and Box and Jenkins give MA terms the opposite sign.
    noise
        The name of the shocks' law. The name of a volatility means that one, with normal shocks.
    df, garch, **others
        The parameters of the kinds in use, and `volatility`, `period` and `dimension`.
    """

    def __init__(
        self,
        ar: Any = (),
        ma: Any = (),
        noise: str = "normal",
        df: float | None = None,
        garch: Any = None,
        **others: Any,
    ) -> None:
        given = _given({"ar": ar, "ma": ma, "noise": noise, "df": df, "garch": garch} | others)
        kinds = _kinds(given)
        for key in _idle(given, kinds):
            raise InputError(_no_effect(key, kinds))
        self.period = (
            whole("period", given["period"], 2, LONGEST_PERIOD) if "period" in given else 0
        )
        self.dimension = whole("dimension", given.get("dimension", 1), 1, LARGEST_DIMENSION)
        values = given | {"period": self.period, "dimension": self.dimension}
        self.law: Law = _build(kinds[0], values)
        self.parts: tuple[Part, ...] = tuple(
            _build(k, values | {"law": self.law}) for k in kinds[1:]
        )
        self.burn_in, gaussian = 0, self.law.is_normal
        for part in self.parts:
            self.burn_in += part.burn_in(gaussian)
            gaussian = gaussian and part.keeps_gaussian_noise

    @staticmethod
    def idle_keys(parameters: Mapping[str, Any]) -> list[str]:
        """Those that belong to another noise or volatility than these parameters choose."""
        given = _given(parameters)
        return _idle(given, _kinds(given))

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """The keys that make it, with defaults filled in. Frozen: scenarios' digests hold them."""
        chosen = [kind.name for kind in (self.law, *self.parts) if kind.name]
        if self.law.is_normal and len(chosen) > 1:
            del chosen[0]
        found: dict[str, Any] = {"ar": (), "ma": ()}
        found |= dict(zip(("noise", "volatility"), chosen, strict=False))
        for kind in (self.law, *self.parts):
            found |= kind.parameters
        found |= {"period": self.period} if self.period else {}
        return found | ({"dimension": self.dimension} if self.dimension > 1 else {})

    @property
    def ar(self) -> tuple[float, ...]:
        return self.parameters["ar"]

    @property
    def ma(self) -> tuple[float, ...]:
        return self.parameters["ma"]

    @property
    def has_gaps(self) -> bool:
        return any(part.stage is Stage.GAPS for part in self.parts)

    @property
    def is_gaussian_noise(self) -> bool:
        """Whether it is one series of the generator's standard normals."""
        return self.law.is_normal and not self.parts and self.dimension == 1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Process) and self.parameters == other.parameters

    def __hash__(self) -> int:
        return hash(frozenset(self.parameters.items()))

    def __repr__(self) -> str:
        return f"Process({', '.join(f'{k}={v!r}' for k, v in self.parameters.items() if v != ())})"

    def draws_per_series(self, n: int) -> int:
        """The number of shocks that each component of a series of length n takes."""
        return self.burn_in + sum(part.presample for part in self.parts) + n

    def seconds(self, n: int) -> float:
        """About what one series costs on the kernel, on one modern core."""
        length = self.draws_per_series(n)
        cost = length * sum(kind.nanoseconds for kind in (self.law, *self.parts))
        if not self.law.is_normal and any(part.normals(n, length) for part in self.parts):
            cost += 12_000  # drawn a row at a time
        return 1e-9 * self.dimension * cost

    def draw(
        self, rng: np.random.Generator, n: int, size: int, twins: Twins | None = None
    ) -> Floats:
        """`size` series of length n, drawn one after another.

        The shape is (size, n), or (size, dimension, n) for several series. `twins` maps the parts'
        recursions to compiled ones.
        """
        length = self.draws_per_series(n)
        counts = [part.normals(n, length) for part in self.parts]
        x, normals = self._shocks(rng, size * self.dimension, length, sum(counts))
        for part, count in zip(self.parts, counts, strict=True):
            x = part.apply(x, Batch(n, normals[:, :count], twins or {}))
            normals = normals[:, count:]
        series = np.ascontiguousarray(x[:, x.shape[1] - n :])
        return series if self.dimension == 1 else series.reshape(size, self.dimension, n)

    def _shocks(
        self, rng: np.random.Generator, rows: int, length: int, extra: int
    ) -> tuple[Floats, Floats]:
        """Each row takes its shocks from the stream, and then the parts' own normals."""
        if not extra:
            return self.law.draw(rng, (rows, length)), np.empty((rows, 0))
        if self.law.is_normal:
            both = rng.standard_normal((rows, length + extra))
        else:
            both = np.empty((rows, length + extra))
            for row in both:
                row[:length] = self.law.draw(rng, (1, length))[0]
                rng.standard_normal(out=row[length:])
        return both[:, :length].copy(), both[:, length:]

    def factors(self) -> Factors:
        """Those of all its linear filters."""
        found = [factors for part in self.parts if (factors := part.factors()) is not None]
        return Factors([r for f in found for r in f.ar], [r for f in found for r in f.ma])

    def hypothesis(self, removed: Removed | None = None) -> Hypothesis:
        """Whether what is left after a fit is independent noise, and why or why not."""
        removed = removed or Removed()
        linear = linear_hypothesis(self.factors(), removed, self.law.is_normal)
        found = [verdict for part in self.parts if (verdict := part.departure(removed))]
        gravity = [Role.POWER, Role.UNKNOWN, Role.SIZE]
        return min([*found, linear], key=lambda verdict: gravity.index(verdict.role))

    def describe(self) -> str:
        """In a line."""
        noise = f"{self.law.describe()} noise"
        before: list[str] = []
        after: list[str] = []
        for part in self.parts:
            if part.stage is Stage.VOLATILITY:
                driver = "" if self.law.is_normal else f" driven by {self.law.describe()}"
                noise = f"{part.describe()} noise{driver}"
            else:
                (after if part.is_noise else before).append(part.describe())
        several = [f"{self.dimension} series"] * (self.dimension > 1)
        period = [f"period {self.period}"] * bool(self.period)
        return "; ".join(filter(None, [*several, *before[::-1], *period, noise, *after]))


def _given(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are set. An empty list of coefficients is as good as none."""
    known = keys()
    for key in parameters:
        if key not in known:
            raise InputError(f"unknown key {key!r}. {suggest(key, known)}")
    values = {key: plain(value) for key, value in parameters.items() if value is not None}
    named = {key for kind in names().values() for key in keys_of(kind)}
    return {key: value for key, value in values.items() if value != () or key in named}


def _kinds(given: Mapping[str, Any]) -> list[type[Kind]]:
    """The law, and then the parts in the order in which they act."""
    chosen = {Stage.NOISE: names()["normal"]}
    for key, known in (("noise", names()), ("volatility", names(Stage.VOLATILITY))):
        if key not in given:
            continue
        name = given[key]
        if not isinstance(name, str) or name not in known:
            raise InputError(f"{key} = {shown(name)} is unknown. {suggest(name, known)}")
        if key == "volatility" and Stage.VOLATILITY in chosen:
            raise InputError(
                f'noise = "{given["noise"]}" is a volatility already. With volatility = "{name}", '
                'let noise name the law of the shocks, such as "t".'
            )
        chosen[known[name].stage] = known[name]
    switched_on = [k for k in KINDS if not k.name and not given.keys().isdisjoint(keys_of(k))]
    return sorted([*chosen.values(), *switched_on], key=lambda kind: kind.stage)


def _idle(given: Mapping[str, Any], kinds: list[type[Kind]]) -> list[str]:
    used = {"noise", "volatility", *SUPPLIED, *(key for kind in kinds for key in keys_of(kind))}
    return [key for key in given if key not in used]


def _no_effect(key: str, kinds: list[type[Kind]]) -> str:
    owners = [kind for kind in KINDS if key in keys_of(kind)]
    choices = " or ".join(f'"{kind.name}"' for kind in owners)
    noise = " ".join(kind.name for kind in kinds if kind.name).removeprefix("normal ")
    return f"{key} has no effect on {noise} noise. Set {owners[0].stage.name.lower()} = {choices}."


def _build(kind: Any, values: Mapping[str, Any]) -> Any:
    return kind(**{key: values[key] for key in kind.__dataclass_fields__ if key in values})
