"""What a user should hear about a study before reading its results."""

from collections import defaultdict

from portcal.stats.portmanteau import TESTS
from portcal.study.manifest import Manifest
from portcal.study.rows import MethodRow, fitdf_of, label


def undefined_laws(manifest: Manifest) -> str | None:
    """Which cells will be NaN because their reference law does not exist."""
    study, lags = manifest.study, manifest.lags
    affected: dict[tuple[int, int], list[str]] = defaultdict(list)
    for entry in study.tests:
        is_classical = isinstance(entry, MethodRow) and entry.method == "asymptotic"
        test = entry.test if isinstance(entry, MethodRow) and is_classical else entry
        if isinstance(test, str):
            for fitdf in {fitdf_of(entry, scenario) for scenario in study.scenario}:
                undefined = lags[~TESTS[test].law(lags, fitdf).defined]
                if len(undefined):
                    affected[fitdf, int(undefined[-1])].append(label(entry))
    if not affected:
        return None
    cases = "; ".join(
        f"{', '.join(tests)} at m <= {last} with fitdf = {fitdf}"
        for (fitdf, last), tests in sorted(affected.items())
    )
    return (
        "Rates are NaN where the fit leaves the reference law undefined (no degrees of freedom, "
        f"or a parameter that is not positive): {cases}."
    )
