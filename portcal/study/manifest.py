"""A study with all that a store freezes about it."""

import hashlib
import math
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import NDArray

import portcal
from portcal.stats.processes import Process
from portcal.study.custom import Thresholds
from portcal.study.revisions.editions import FULL_PILOT, Edition, pilot_for
from portcal.study.revisions.shared_nulls import with_nulls
from portcal.study.rows import inner_replicates
from portcal.study.scenario import Scenario
from portcal.study.schema import LADDER, Study
from portcal.study.units import Unit, default_block_size, slice_size

PILOT_THRESHOLDS = 32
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
    """What ran to its end, with the number of its edition. No later revision drops it."""

    replicates: int | None = None
    precision: float | None = None
    alpha: tuple[float, ...] = ()
    n: tuple[int, ...] = ()
    scenarios: tuple[str, ...] = ()
    edition: int = 0

    @classmethod
    def all_of(cls, manifest: "Manifest") -> "Finished":
        study = manifest.study
        budget = study.replicates, study.precision, study.alpha
        return cls(*budget, study.n, study.scenario_names, len(manifest.history) - 1)


@dataclass(frozen=True)
class Manifest:
    """One revision of a store's study.

    `layouts` has an entry for each arrangement of lengths and scenarios so far: the extent in n
    and m of the totals' chunks. No two have the same size, so a reader cannot mistake them.

    `paces` holds, by scenario's digest, the nominal seconds that simulated p-values take for each
    value of a series. They size its blocks, so they are frozen here and not left to a formula.

    `editions` ends with the study's own. It is empty where that is all there is to say.
    """

    study: Study
    levels: tuple[float, ...]
    streams: dict[str, str]
    revision: int = 1
    layouts: tuple[tuple[int, int], ...] = ()
    finished: Finished = field(default_factory=Finished)
    versions: dict[str, str] = field(default_factory=library_versions)
    paces: dict[str, float] = field(default_factory=dict)
    editions: tuple[Edition, ...] = ()

    @classmethod
    def create(cls, study: Study, patience: float = math.inf) -> "Manifest":
        """`patience` is that of `with_nulls`."""
        study.refuse_unused_lags()
        if study.size_adjusted:
            named = dict(zip(study.scenario_names, study.scenario, strict=True))
            study = study.replace(scenario=[*with_nulls(named, {}, patience).values()])
        levels, pilot = tuple(sorted({*LADDER, *study.alpha})), pilot_for(study)
        return cls(
            *(study, levels, stream_fingerprints(study, {})),
            paces=with_paces(study, {}),
            editions=() if pilot == FULL_PILOT else (Edition.of(study, pilot),),
        ).with_new_layout()

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Manifest":
        fields = _with_tuples(record)
        del fields["tail_count"]
        fields["editions"] = tuple(Edition(**each) for each in fields.get("editions", ()))
        return cls(
            Study(**fields.pop("study")), finished=Finished(**fields.pop("finished")), **fields
        )

    def record(self) -> dict[str, Any]:
        """Plain data for JSON, without users' functions, or empty fields that format 1 lacks."""
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__} | {
            "study": self.study.model_dump(mode="json"),
            "tail_count": self.tail_count,
            "finished": {k: v for k, v in asdict(self.finished).items() if v or k != "edition"},
            "editions": [edition.model_dump(mode="json") for edition in self.editions],
        }
        return {k: v for k, v in fields.items() if v or k not in ("paces", "editions")}

    def with_new_layout(self) -> "Manifest":
        rows, lags = len(self.study.n), len(self.lags)
        tests = {1, *(len(edition.tests) for edition in self.history)}  # that a chunk may hold
        sizes = {count * n * m for n, m in self.layouts for count in tests}
        while any(rows == n for n, _ in self.layouts) or {t * rows * lags for t in tests} & sizes:
            rows += 1
        return replace(self, layouts=(*self.layouts, (rows, lags)))

    @cached_property
    def history(self) -> tuple[Edition, ...]:
        """Every edition. The last has the study's functions."""
        pilot = self.editions[-1].pilot if self.editions else FULL_PILOT
        return *self.editions[:-1], Edition.of(self.study, pilot)

    @property
    def tail_count(self) -> int:
        return _tail_count(self.history[-1])

    @cached_property
    def lags(self) -> NDArray[np.int64]:
        """Every lag that some length has."""
        study = self.study
        lengths = study.n if study.lags == "sqrt" else study.n[-1:]
        return np.unique(np.concatenate([study.lags_at(n) for n in lengths]))

    def unit(self, scenario: Scenario, n: int) -> Unit:
        forms = [self._unit(edition, scenario, n) for edition in self.history]
        if len(forms) == 1:
            return forms[0]
        distinct = {
            form.edition: replace(form, is_first_edition=form.edition == forms[0].edition)
            for form in forms
        }
        latest = distinct.pop(forms[-1].edition)
        earlier = (form for form in reversed(distinct.values()) if len(form.lags))
        return replace(latest, earlier=tuple(earlier))

    def _unit(self, edition: Edition, scenario: Scenario, n: int) -> Unit:
        study = self.study
        stream_size = study.block_size or default_block_size(scenario, n)
        pace = any(map(inner_replicates, edition.tests)) and self.paces.get(scenario.digest)
        return Unit(
            seed=study.seed,
            scenario=scenario,
            n=n,
            lag_rule=edition.lags,
            tests=edition.tests,
            levels=self.levels,
            tail_count=_tail_count(edition),
            chosen_tails=edition.tails if isinstance(edition.tails, Thresholds) else None,
            stream_size=stream_size,
            block_size=slice_size(stream_size, pace * n) if pace else stream_size,
            highest_decided=edition.highest_decided,
            pilot=edition.pilot_at(scenario, n),
            boost=max(1, (study.boost_below or 0) // n),
        )

    def units(self) -> list[Unit]:
        """One for each scenario and each length that allows a lag."""
        lengths = [n for n in self.study.n if n > self.lags[0]]
        return [self.unit(scenario, n) for scenario in self.study.scenario for n in lengths]


def _tail_count(edition: Edition) -> int:
    tails = edition.tails
    return tails.count if isinstance(tails, Thresholds) else PILOT_THRESHOLDS * tails


def _with_tuples(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_tuples(item) for key, item in value.items()}
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value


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
