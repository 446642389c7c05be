"""A study with all that a store freezes about it, and the rules by which it may grow."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import NDArray

import portcal
from portcal.errors import InputError
from portcal.stats.processes import Process
from portcal.study.custom import Statistic, Thresholds
from portcal.study.scenario import Scenario
from portcal.study.schema import LADDER, Study
from portcal.study.units import Unit, default_block_size

PILOT_THRESHOLDS = 32
FINGERPRINT_SEED, FINGERPRINT_SHAPE = 2022, (64, 128)  # enough to enter the samplers' rare branches


def fingerprint(draws: NDArray[np.float64]) -> str:
    """Identifies a stream. Single precision ignores the last bits, where C libraries differ."""
    return hashlib.sha256(draws.astype("<f4").tobytes()).hexdigest()[:16]


def _stream_fingerprint(noise: str) -> str:
    size, n = FINGERPRINT_SHAPE
    rng = np.random.Generator(np.random.SFC64(FINGERPRINT_SEED))
    return fingerprint(Process(noise=noise).draw(rng, n, size))


def _library_versions() -> dict[str, str]:
    libraries = ("numpy", "scipy", "numba", "dask", "xarray", "zarr")
    return {"portcal": portcal.__version__} | {name: version(name) for name in libraries}


@dataclass(frozen=True)
class Manifest:
    """One revision of a store's study.

    `layout` counts the revisions that changed the lengths or scenarios. `finished` is the last
    (replicates, precision) that ran to its end; no later revision asks for less.
    """

    study: Study
    levels: tuple[float, ...]
    tail_count: int
    streams: dict[str, str]
    revision: int = 1
    layout: int = 0
    finished: tuple[int | None, float | None] = (None, None)
    versions: dict[str, str] = field(default_factory=_library_versions)

    @classmethod
    def create(cls, study: Study) -> "Manifest":
        study = _with_nulls(study, {})
        if isinstance(study.tails, Thresholds):
            tail_count = study.tails.count
        else:
            tail_count = PILOT_THRESHOLDS if study.counts_tails else 0
        levels = tuple(sorted({*LADDER, *study.alpha}))
        return cls(study, levels, tail_count, _streams(study, {}))

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Manifest":
        fields = dict(record)
        fields.update(levels=tuple(record["levels"]), finished=tuple(record["finished"]))
        return cls(Study(**fields.pop("study")), **fields)

    def record(self) -> dict[str, Any]:
        """Plain data for JSON: users' functions are left out."""
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return fields | {"study": self.study.model_dump(mode="json")}

    @cached_property
    def lags(self) -> NDArray[np.int64]:
        """Every lag that some length has."""
        study = self.study
        lengths = study.n if study.lags == "sqrt" else study.n[-1:]
        return np.unique(np.concatenate([study.lags_at(n) for n in lengths]))

    def unit(self, scenario: Scenario, n: int) -> Unit:
        study = self.study
        return Unit(
            seed=study.seed,
            scenario=scenario,
            n=n,
            lag_rule=study.lags,
            tests=study.tests,
            levels=self.levels,
            tail_count=self.tail_count,
            chosen_tails=study.tails if isinstance(study.tails, Thresholds) else None,
            block_size=study.block_size or default_block_size(scenario, n),
            boost=max(1, (study.boost_below or 0) // n),
        )

    def units(self) -> list[Unit]:
        """One for each scenario and each length that allows a lag."""
        lengths = [n for n in self.study.n if n > self.lags[0]]
        return [self.unit(scenario, n) for scenario in self.study.scenario for n in lengths]

    def grown(self, request: Study, *, keep_budget: bool) -> "Manifest":
        """The manifest that also covers `request`, with its functions attached.

        The revision rises only if the stored study changes. Unless `keep_budget` is set, a budget
        that never finished gives way to the requested one, so a mistyped 1e9 can be taken back.
        """
        old = self.study
        stored = dict(zip(old.scenario_names, old.scenario, strict=True))
        request = _with_nulls(request, stored)
        self._refuse_conflicts(request, stored)
        finished = (old.replicates, old.precision) if keep_budget else self.finished
        tests = dict(zip(request.test_names, request.tests, strict=True))
        study = old.replace(
            n=old.n + request.n,
            scenario=[*(stored | {s.name: s for s in request.scenario}).values()],
            tests=[tests[name] for name in old.test_names],
            tails=request.tails if isinstance(request.tails, Thresholds) else old.tails,
            alpha=sorted({*old.alpha, *request.alpha}) if keep_budget else request.alpha,
            calibrate=old.calibrate or request.calibrate,
            size_adjusted=old.size_adjusted,
            replicates=max(filter(None, (request.replicates, finished[0])), default=None),
            precision=min(filter(None, (request.precision, finished[1])), default=None),
        )
        if study.model_dump() == old.model_dump():
            return replace(self, study=study)
        reshaped = (study.n, study.scenario_names) != (old.n, old.scenario_names)
        return replace(
            self,
            study=study,
            streams=_streams(study, self.streams),
            revision=self.revision + 1,
            layout=self.layout + reshaped,
            versions=_library_versions(),
        )

    def _refuse_conflicts(self, request: Study, stored: dict[str, Scenario]) -> None:
        ours, theirs = _meaning(self.study), _meaning(request)
        if request.lags != self.study.lags and _same_lags_where_both_run(self.study, request):
            theirs["lags"] = ours["lags"]
        for scenario in request.scenario:
            if scenario.name in stored:
                for side, source in ((ours, stored[scenario.name]), (theirs, scenario)):
                    owner = f"scenario {scenario.name!r}"
                    side.update({f"{owner}, {k}": v for k, v in source.meaning().items()})
        if not set(request.alpha) <= set(self.levels):
            ours["alpha"], theirs["alpha"] = self.levels, request.alpha
        differences = [
            f"  {key}: the store has {_shown(ours[key])}, the study has {_shown(theirs[key])}"
            for key in ours
            if ours[key] != theirs[key]
        ]
        if differences:
            raise InputError(
                "The study conflicts with the one in the store:\n"
                + "\n".join(differences[:20])
                + "\nOnly lengths, scenarios and replicates can be added. Use a new store."
            )


def _same_lags_where_both_run(stored: Study, request: Study) -> bool:
    """Whether two lag rules agree at every requested length, so that the stored one can serve."""
    return all(np.array_equal(stored.lags_at(n), request.lags_at(n)) for n in request.n)


def _meaning(study: Study) -> dict[str, Any]:
    def named(part: Any) -> Any:
        is_custom = isinstance(part, Statistic | Thresholds)
        return f"{part.name} (version {part.version})" if is_custom else part

    return {
        "seed": study.seed,
        "lags": study.lags,
        "tests": sorted(map(named, study.tests)),
        "tails": named(study.tails) or study.counts_tails,
        "size_adjusted": study.size_adjusted,
        "block_size": study.block_size,
        "boost_below": study.boost_below,
    }


def _shown(value: Any) -> str:
    text = "none" if value is None else repr(list(value) if isinstance(value, tuple) else value)
    return text if len(text) < 300 else f"{text[:300]}..."


def _streams(study: Study, known: dict[str, str]) -> dict[str, str]:
    noises = dict.fromkeys(scenario.noise for scenario in study.scenario)
    return known | {noise: _stream_fingerprint(noise) for noise in noises if noise not in known}


def _with_nulls(study: Study, stored: dict[str, Scenario]) -> Study:
    """Add the null of each scenario that lacks one. A stored null is kept, not derived again."""
    if not study.size_adjusted:
        return study
    scenarios, nulls = [], []
    for scenario in study.scenario:
        if scenario.null is None:
            name = f"{scenario.name}:null"
            null = stored.get(name) or scenario.pseudo_true_null()
            if _is_same_model(null, scenario):
                name = scenario.name
            else:
                nulls.append(null)
            scenario = scenario.model_copy(update={"null": name})
        scenarios.append(scenario)
    return study.replace(scenario=scenarios + nulls)


def _is_same_model(one: Scenario, other: Scenario) -> bool:
    def terms(coefficients: tuple[float, ...]) -> list[float]:
        return np.trim_zeros(np.round(coefficients, 8), "b").tolist()

    return (terms(one.ar), terms(one.ma)) == (terms(other.ar), terms(other.ma))
