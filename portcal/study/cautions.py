"""What a user should hear about a study before reading its results."""

from collections import defaultdict

from portcal.stats.portmanteau import TESTS
from portcal.study.manifest import Manifest


def undefined_laws(manifest: Manifest) -> str | None:
    """Which cells will be NaN because their reference law does not exist."""
    study, lags = manifest.study, manifest.lags
    affected: dict[tuple[int, int], list[str]] = defaultdict(list)
    for fitdf in sorted({scenario.lost_freedom for scenario in study.scenario}):
        for test in study.tests:
            if isinstance(test, str):
                undefined = lags[~TESTS[test].law(lags, fitdf).defined]
                if len(undefined):
                    affected[fitdf, int(undefined[-1])].append(test)
    if not affected:
        return None
    cases = "; ".join(
        f"{', '.join(tests)} at m <= {last} with fitdf = {fitdf}"
        for (fitdf, last), tests in affected.items()
    )
    return (
        "Rates are NaN where the fit leaves the reference law undefined (no degrees of freedom, "
        f"or a parameter that is not positive): {cases}."
    )
