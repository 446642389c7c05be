"""Periods, absent dates and regressors, against the calendars of pandas."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from pandas.tseries.holiday import USFederalHolidayCalendar

from portcal import InputError
from portcal.diagnostics.inputs.convert import as_panel

pytestmark = pytest.mark.filterwarnings("error")

N = 400
MONTHS = pd.date_range("1990", periods=N, freq="MS")
DAYS = pd.date_range("2020", periods=N)
CALENDARS = {
    **{
        freq: (pd.date_range("1800", periods=N, freq=freq), period)
        for freq, period in [
            *[("YS", None), ("QE", 4), ("MS", 12), ("ME", 12), ("W", 52), ("28D", 13), ("D", 7)],
            *[("B", 5), ("h", 24), ("bh", 8), ("30min", 48), ("min", 60)],
        ]
    },
    "10ms": (pd.date_range("2020", periods=N, freq="10ms"), None),
    "mid-month": (MONTHS + pd.Timedelta(days=14), 12),
    "periods": (MONTHS.to_period(), 12),
    "days over summer time": (DAYS.tz_localize("Europe/Paris"), 7),
    "hours over summer time": (pd.date_range("2020-10-20", periods=N, freq="h", tz="CET"), 24),
    "durations": (pd.to_timedelta(range(N), "s"), None),
    "years": (pd.Index(range(1600, 1600 + N), name="year"), None),
    "yyyymm": (pd.Index(MONTHS.year * 100 + MONTHS.month, name="date"), 12),
}


def counting(times):
    return pd.Series(np.arange(len(times), dtype=float), times)


@pytest.mark.parametrize("name", CALENDARS)
def test_absent_times_get_their_places_back(name):
    times, period = CALENDARS[name]
    kept = np.random.default_rng(0).random(N) > 0.2
    kept[[0, -1]] = True
    whole, holed = (as_panel(s, keep_gaps=True) for s in (counting(times), counting(times)[kept]))
    assert (whole.period(0), holed.period(0), whole.notes) == (period, period, ())
    if name == "B":  # days off, as far as the dates can tell
        assert np.isnan(holed.groups[0].values).sum() < 0.2 * (~kept).sum()
        return
    assert_array_equal(holed.groups[0].values[0], np.where(kept, np.arange(N), np.nan))
    assert holed.times(0).tolist() == times.tolist()
    assert holed.notes == (f"Took {(~kept).sum()} absent times of the series as missing.",)


def test_trading_days_have_no_gaps_but_their_long_closures():
    days = pd.date_range(
        "2020", periods=N, freq=pd.offsets.CDay(calendar=USFederalHolidayCalendar())
    )
    with_a_saturday = days.union([pd.Timestamp("2020-06-06")])
    for times in (pd.DatetimeIndex(list(days)), with_a_saturday):
        panel = as_panel(counting(times), keep_gaps=True)
        assert (panel.groups[0].values.shape, panel.period(0)) == ((1, len(times)), 5)
    closed = as_panel(counting(days).drop(days[50:60]), keep_gaps=True)
    assert closed.times(0).equals(days)


@pytest.mark.parametrize(
    "times",
    [
        pd.to_datetime(np.random.default_rng(0).exponential(1e5, N).cumsum(), unit="s"),
        pd.date_range("2000", periods=N, freq="s").union([pd.Timestamp("2200")]),
        DAYS.delete(5)[::-1],
        DAYS.delete(5).repeat(2),
    ],
    ids=["irregular", "far apart", "reversed", "repeated"],
)
def test_other_times_are_left_as_they_are_and_told(times):
    panel = as_panel(counting(times), keep_gaps=True)
    assert_array_equal(panel.groups[0].values[0], np.arange(len(times)))
    assert len(panel.notes + panel.cautions) == 1


def long_table(**series):
    parts = [pd.DataFrame({"id": k, "ds": s.index, "y": s.to_numpy()}) for k, s in series.items()]
    return pd.concat(parts, ignore_index=True).sample(frac=1, random_state=0)


def test_each_series_of_a_long_table_has_its_own_calendar():
    table = long_table(
        a=counting(DAYS), b=counting(MONTHS).drop(MONTHS[7]), c=counting(MONTHS[::3])
    )
    panel = as_panel(table, by="id", keep_gaps=True)
    assert [panel.period(k) for k in range(3)] == [7, 12, 4]
    assert panel.times(1).equals(MONTHS)
    (note,) = as_panel(table, by="id").notes
    assert note.startswith("Series 'b': the times have 1 gap, from '1990-07-01' to '1990-09-01'")


def test_components_must_share_their_times():
    a, b = counting(DAYS), counting(DAYS.shift(1))
    for data, options in [({"a": a, "b": b}, {}), (long_table(a=a, b=b), {"by": "id"})]:
        with pytest.raises(InputError, match=r"'a' and 'b' have different dates.*2020-01-01"):
            as_panel(data, same_times=True, **options)
    with pytest.raises(InputError, match="have 9 and 8 values"):
        as_panel({"a": range(9), "b": range(8)}, same_times=True)
    holed = {"a": a, "b": a.drop(DAYS[9]).to_period("D")}
    assert as_panel(holed, same_times=True, keep_gaps=True).groups[0].values.shape == (2, N)


def test_regressors_follow_the_dates_or_the_rows():
    whole = counting(DAYS)
    series = whole[10:50].drop(DAYS[20])
    mixed = whole.sample(frac=1, random_state=0)
    panel = as_panel(series, keep_gaps=True)
    values = panel.groups[0].values[0]
    for exog in [
        *(series, series.to_numpy(), series.to_numpy()[:, None].tolist(), np.arange(10, 50)),
        *(mixed, mixed.to_period("D"), xr.DataArray(mixed), mixed.reset_index(), {"x": series}),
        pl.DataFrame({"day": mixed.index.date.tolist(), "x": mixed.to_numpy()}),
    ]:
        found = panel.regressors(exog, 0)
        assert found.shape == (40, 1) and np.isfinite(found).all()
        assert_array_equal(np.delete(found[:, 0], 10), np.delete(values, 10))


def test_regressors_of_a_long_table():
    series = {"a": counting(DAYS[:30]), "b": counting(DAYS[5:50]) + 100}
    table = long_table(**series)
    own = table.rename(columns={"y": "x"}).sample(frac=1, random_state=1)
    named = as_panel(table.assign(x=table.y), by="id", exog="x")
    cases = [(named, "x"), (named, ["x"]), (named, table.y), (named, table[["y"]].to_numpy())]
    cases += [(named, e) for e in (own, own.set_index(["ds", "id"]), pl.from_pandas(own), series)]
    cases += [(as_panel(table.set_index(["id", "ds"])), own.set_index(["id", "ds"]))]
    for panel, exog in cases:
        assert panel.dims == ("id",)
        for position, values in enumerate(series.values()):
            assert_array_equal(panel.regressors(exog, position)[:, 0], values)
    assert_array_equal(named.regressors(counting(DAYS), 1)[:, 0], np.arange(5, 50))
    with pytest.raises(InputError, match="different orders"):
        named.regressors(table.y.sort_index(), 0)
    with pytest.raises(InputError, match="'b' has no rows in exog="):
        named.regressors(own[own.id == "a"], 1)


@pytest.mark.parametrize(
    ("exog", "cause"),
    [
        (counting(DAYS.shift(1)), "1 time that exog= lacks, the first '2020-01-01'"),
        (counting(DAYS.tz_localize("UTC")), "400 times that exog= lacks"),
        (counting(DAYS.repeat(2)), "repeats '2020-01-01'"),
        (counting(DAYS).replace(3, np.nan), "value at '2020-01-04', where the regressor"),
        (np.ones((2, N)), "400 values, but exog= has 2 rows"),
        (np.ones((N, 2, 2)), "a row for each time"),
        (pd.Series("x", DAYS), "holds text"),
        ("price", "not a table"),
    ],
)
def test_regressors_that_do_not_match_are_refused(exog, cause):
    with pytest.raises(InputError, match=cause):
        as_panel(counting(DAYS)).regressors(exog, 0)
