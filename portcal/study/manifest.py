"""A study with all that a store freezes about it."""

import hashlib
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import NDArray

import portcal
from portcal.stats.processes import Process
from portcal.study.custom import Thresholds
from portcal.study.rows import inner_replicates
from portcal.study.scenario import Scenario
from portcal.study.schema import LADDER, Study
from portcal.study.units import Unit, default_block_size, slice_size

PILOT_THRESHOLDS = 32
_USUALLY_DECIDED = 0.1  # settling higher levels too would leave few inner replicates undrawn
FINGERPRINT_SEED, FINGERPRINT_SHAPE = 2022, (64, 128)  # enough to enter the samplers' rare branches


def fingerprint(draws: NDArray[np.float64]) -> str:
    """Identifies a stream. Single precision ignores the last bits, where C libraries differ."""
    return hashlib.sha256(draws.astype("<f4").tobytes()).hexdigest()[:16]


def _stream_fingerprint(noise: str) -> str:
    size, n = FINGERPRINT_SHAPE
    rng = np.random.Generator(np.random.SFC64(FINGERPRINT_SEED))
    return fingerprint(Process(noise=noise).draw(rng, n, size))


def library_versions() -> dict[str, str]:
    libraries = ("numpy", "scipy", "numba", "dask", "xarray", "zarr")
    return {"portcal": portcal.__version__} | {name: version(name) for name in libraries}


@dataclass(frozen=True)
class Finished:
    """The budget, lengths and scenarios that ran to their end. No later revision drops them."""

    replicates: int | None = None
    precision: float | None = None
    alpha: tuple[float, ...] = ()
    n: tuple[int, ...] = ()
    scenarios: tuple[str, ...] = ()

    @classmethod
    def all_of(cls, study: Study) -> "Finished":
        return cls(study.replicates, study.precision, study.alpha, study.n, study.scenario_names)


@dataclass(frozen=True)
class Manifest:
    """One revision of a store's study.

    `layouts` has an entry for each arrangement of lengths and scenarios so far: the extent in n
    and m of the totals' chunks. No two have the same size, so a reader cannot mistake them.

    `paces` holds, by scenario's digest, the nominal seconds that simulated p-values take for each
    value of a series. They size its blocks, so they are frozen here and not left to a formula.
    """

    study: Study
    levels: tuple[float, ...]
    tail_count: int
    streams: dict[str, str]
    revision: int = 1
    layouts: tuple[tuple[int, int], ...] = ()
    finished: Finished = field(default_factory=Finished)
    versions: dict[str, str] = field(default_factory=library_versions)
    paces: dict[str, float] = field(default_factory=dict)

    @classmethod
    def create(cls, study: Study) -> "Manifest":
        study.refuse_unused_lags()
        study = with_nulls(study, {})
        if isinstance(study.tails, Thresholds):
            tail_count = study.tails.count
        else:
            tail_count = PILOT_THRESHOLDS if study.counts_tails else 0
        levels = tuple(sorted({*LADDER, *study.alpha}))
        streams, paces = stream_fingerprints(study, {}), with_paces(study, {})
        return cls(study, levels, tail_count, streams, paces=paces).with_new_layout()

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Manifest":
        fields = _with_tuples(record)
        return cls(
            Study(**fields.pop("study")), finished=Finished(**fields.pop("finished")), **fields
        )

    def record(self) -> dict[str, Any]:
        """Plain data for JSON: users' functions are left out."""
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__}
        if not self.paces:
            del fields["paces"]
        return fields | {
            "study": self.study.model_dump(mode="json"),
            "finished": asdict(self.finished),
        }

    def with_new_layout(self) -> "Manifest":
        rows, lags = len(self.study.n), len(self.lags)
        while any(rows == n or rows * lags == n * m for n, m in self.layouts):
            rows += 1
        return replace(self, layouts=(*self.layouts, (rows, lags)))

    @cached_property
    def lags(self) -> NDArray[np.int64]:
        """Every lag that some length has."""
        study = self.study
        lengths = study.n if study.lags == "sqrt" else study.n[-1:]
        return np.unique(np.concatenate([study.lags_at(n) for n in lengths]))

    def unit(self, scenario: Scenario, n: int) -> Unit:
        study = self.study
        stream_size = study.block_size or default_block_size(scenario, n)
        pace = self.paces.get(scenario.digest) if self.paces else None
        return Unit(
            seed=study.seed,
            scenario=scenario,
            n=n,
            lag_rule=study.lags,
            tests=study.tests,
            levels=self.levels,
            tail_count=self.tail_count,
            chosen_tails=study.tails if isinstance(study.tails, Thresholds) else None,
            stream_size=stream_size,
            block_size=slice_size(stream_size, pace * n) if pace else stream_size,
            highest_decided=highest_decided(study),
            boost=max(1, (study.boost_below or 0) // n),
        )

    def units(self) -> list[Unit]:
        """One for each scenario and each length that allows a lag."""
        lengths = [n for n in self.study.n if n > self.lags[0]]
        return [self.unit(scenario, n) for scenario in self.study.scenario for n in lengths]


def _with_tuples(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_tuples(item) for key, item in value.items()}
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value


def highest_decided(study: Study) -> float:
    return max(_USUALLY_DECIDED, study.alpha[-1])


def with_paces(study: Study, known: dict[str, float]) -> dict[str, float]:
    """A user's generator has none: its numbers may depend on where a block ends."""
    replicates, n = sum(map(inner_replicates, study.tests)), study.n[-1]
    if not replicates or study.block_size:
        return known

    def pace(scenario: Scenario) -> float:
        refitting = scenario.model.refit_seconds(n) / n if scenario.model else 0.0
        return float(f"{replicates * (15e-9 * scenario.process.dimension**2 + refitting):.2g}")

    return {s.digest: pace(s) for s in study.scenario if s.version is None} | known


def stream_fingerprints(study: Study, known: dict[str, str]) -> dict[str, str]:
    noises = dict.fromkeys(scenario.noise for scenario in study.scenario)
    return known | {noise: _stream_fingerprint(noise) for noise in noises if noise not in known}


def with_nulls(study: Study, stored: dict[str, Scenario]) -> Study:
    """Add the null of each scenario that lacks one. A stored null is kept, not derived again."""
    if not study.size_adjusted:
        return study
    scenarios, nulls = [], []
    for scenario in study.scenario:
        if scenario.null is None:
            name = f"{scenario.name}:null"
            is_stored = (
                name in stored and stored.get(scenario.name, stored[name]).digest == scenario.digest
            )
            null = stored[name] if is_stored else scenario.pseudo_true_null()
            if null.law == scenario.law:
                name = scenario.name
            else:
                nulls.append(null)
            scenario = scenario.model_copy(update={"null": name})
        scenarios.append(scenario)
    return study.replace(scenario=scenarios + nulls)
