import warnings

import numpy as np
import pytest

from portcal import AssumptionWarning, PortcalWarning, portmanteau
from portcal.stats.processes import Process


def draw(n, size, **keys):
    return Process(**keys).draw(np.random.default_rng(5), n, size)


def warned(series, **options):
    """Whether each series gets the warning when it is tested alone."""
    found = []
    for x in series:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            portmanteau(x, **options)
        found.append(any(each.category is AssumptionWarning for each in caught))
    return np.array(found)


def test_gaussian_series_are_seldom_warned_of():
    series = [x for n in (30, 200, 1_000) for x in draw(n, 400)]
    series += [*draw(300, 100, ar=(0.9,)), *draw(300, 100).cumsum(axis=1)]
    assert warned(series).sum() <= len(series) / 500


def test_a_very_long_series_is_looked_at_from_end_to_end():
    calm = np.r_[draw(400_000, 1), draw(400_000, 1, ar=(0.95,))]
    assert not warned(calm).any()
    for part in slice(20_000), slice(-20_000, None):
        x = calm[0].copy()
        x[part] *= 2
        assert warned([x]).all()


def test_garch_series_are_warned_of():
    assert warned(draw(1_000, 300, noise="garch")).mean() >= 0.9


@pytest.mark.parametrize(
    ("keys", "finding", "remedy"),
    [
        ({"noise": "garch", "garch": (0.2, 0.7)}, "volatility clustering", "wild"),
        ({"variance_break": 9}, "changing variance", "wild"),
        ({"noise": "bernoulli", "probability": 0.02}, "rare events", "permutation"),
        ({"noise": "t", "df": 3}, "heavy tails", "permutation"),
    ],
)
def test_the_warning_names_its_finding_and_its_advice_ends_it(keys, finding, remedy):
    x = draw(1_000, 1, **keys)[0]
    with pytest.warns(AssumptionWarning, match=f'{finding}.*portcal.check or method="{remedy}"'):
        assert finding in portmanteau(x).notes
    assert not warned([x], method=remedy, replicates=19).any()


def test_a_gaussian_panel_is_not_warned_of_but_one_bad_series_in_it_is():
    panel = draw(500, 200)
    assert not warned([panel]).any()
    panel[7, 250:] *= 4
    with pytest.warns(AssumptionWarning, match="Series 7 has a changing variance"):
        portmanteau(panel)


def test_a_fitdf_without_effect_is_said_to_have_none():
    x = draw(100, 1)[0]
    results = [portmanteau(x, 10, fitdf=d, transform="squared", replicates=99) for d in (1, 2)]
    assert results[0].pvalue == results[1].pvalue
    assert "fitdf has no effect" in results[0].notes
    assert (
        "notes" not in portmanteau(x, 10, fitdf=1, transform="squared", method="asymptotic").attrs
    )


@pytest.mark.parametrize(("skip", "values"), [(0, "values 1 and 13"), (1, "value 12")])
def test_seasonal_start_up_residuals_are_named_and_the_advice_works(skip, values):
    residuals = draw(144, 1)[0]
    residuals[[0, 12]] = 9.6, -4.8  # as in the airline passengers' model, in standard deviations
    with pytest.warns(PortcalWarning, match=rf"{values}.*d \+ sD.*x\[13:\]"):
        portmanteau(residuals[skip:], fitdf=2, period=12)
    assert "outlier" not in portmanteau(residuals[13:], fitdf=2, period=12).notes
