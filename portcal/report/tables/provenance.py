"""Where the results came from: the study, its scenarios, failed fits and the runs' cost."""

import json

import numpy as np

from portcal.report.analysis.results import Results, Source, results_of
from portcal.report.tables.table import Table
from portcal.storage.runs import read_runs
from portcal.study.rows import described
from portcal.wording import listed, spans


def provenance_tables(source: Source) -> dict[str, Table]:
    """Tabulate where the results came from.

    Parameters
    ----------
    source : str, path or xarray.Dataset
        A store, or its totals as `portcal.run` returns them, whole or a selection.

    Returns
    -------
    dict of str to Table
        By name:

        - "study": its parameters, and the versions of the software.
        - "scenarios": each one's definition, and whether it measures a size or a power.
        - "failures": the series that could not be tested, if there were any.
        - "runs": the date and cost of each run, if `source` is a store.

    See Also
    --------
    write_report : A page that ends with these tables.
    portcal.status : How far the study has come.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(n=30, lags=5, tests="ljung_box", replicates=2000)
    >>> totals = portcal.run(study, "size.zarr")
    >>> tables = portcal.report.provenance_tables("size.zarr")
    >>> list(tables)
    ['study', 'scenarios', 'runs']
    >>> tables["scenarios"].to_dataframe()[["scenario", "measures", "series drawn"]]
          scenario measures  series drawn
    0  white_noise     size          2000
    """
    results = results_of(source)
    tables = {
        "study": _study(results),
        "scenarios": _scenarios(results),
        "failures": _failures(results),
        "runs": _runs(results),
    }
    return {name: table for name, table in tables.items() if table.rows}


def _study(results: Results) -> Table:
    study, attrs = results.study, results.totals.attrs
    tests = [*map(described, study.tests)]
    options = ["boost_below", "block_size", "size_adjusted", "calibrate"]
    facts = {
        "seed": str(study.seed),
        "replicates": f"{study.replicates:,}" if study.replicates else "",
        "precision": f"{study.precision:g}" if study.precision else "",
        "n": spans(study.n, 60),
        "lags": study.lags if isinstance(study.lags, str) else spans(study.lags, 60),
        "tests": listed(tests, 60),
        "alpha": ", ".join(f"{level:g}" for level in study.alpha),
        **{key: str(getattr(study, key) or "").lower() for key in options},
        "study revision": str(attrs["revision"]),
        "store format": str(attrs["portcal_format"]),
        "versions": _pairs(attrs["versions"]),
        "random streams": f"NumPy SFC64; fingerprints: {_pairs(attrs['streams'])}",
    }
    return Table("Study", {"key": "", "value": ""}, [[k, v] for k, v in facts.items() if v])


def _pairs(text: str) -> str:
    return ", ".join(f"{key} {value}" for key, value in json.loads(text).items())


def _scenarios(results: Results) -> Table:
    columns = {"scenario": "", "definition": "", "measures": "", "because": ""}
    columns |= {"series drawn": ",d", "failed": ",d"}
    columns |= {"null": ""} if results.study.size_adjusted else {}
    rows = [
        [
            scenario.name,
            scenario.describe(),
            *map(str, results.hypotheses[scenario.name]),
            int(results.replicates[s].sum()),
            int(results.failures[s].sum()),
            scenario.null or "",
        ][: len(columns)]
        for s, scenario in enumerate(results.scenarios)
    ]
    return Table("Scenarios", columns, rows)


def _failures(results: Results) -> Table:
    rows = [
        [results.names[s], results.n[row], int(drawn), int(failed), failed / drawn]
        for s, row in np.argwhere((results.failures > 0) & (results.replicates > 0))
        for drawn, failed in [(results.replicates[s, row], results.failures[s, row])]
    ]
    note = (
        "The fit failed, or the series was constant. Rates leave these series out, so a rate can "
        "differ from the one over all series by as much as the share that failed."
    )
    return Table(
        "Series that could not be tested, largest share first",
        {"scenario": "", "n": "d", "drawn": ",d", "failed": ",d", "share": ".3g"},
        sorted(rows, key=lambda row: -row[-1]),
        (note,),
    )


def _runs(results: Results) -> Table:
    keys = {"started": "", "portcal": "", "seconds": ",.1f", "cpu_seconds": ",.1f"}
    keys |= {"threads": ",d", "tasks": ",d"}
    runs = read_runs(results.objects) if results.objects else []
    seconds, cpu = (sum(run.get(key, 0) for run in runs) for key in ("seconds", "cpu_seconds"))
    note = f"In all, {seconds:,.1f} seconds, and {cpu:,.1f} CPU seconds of simulation."
    if any("seconds" not in run for run in runs):
        note += " A run without a cost was killed or is still going, and is not counted."
    columns = {key.replace("cpu_", "CPU "): spec for key, spec in keys.items()}
    return Table("Runs and their cost", columns, [[*map(run.get, keys)] for run in runs], (note,))
