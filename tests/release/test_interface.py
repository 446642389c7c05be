"""Every released name, argument and default is still there, and the shipped data are the same."""

import inspect
import json

import pandas as pd
import pytest
import xarray as xr
from release.answers import SEARCHED, refusal

import portcal

STUDY = (
    "seed replicates precision boost_below n lags tests alpha tails size_adjusted calibrate "
    "block_size"
)
SCENARIO = "name ar ma noise df garch fit fitdf null generator version"
PRESETS = "calibration", "danioko", "quick", "sun-power", "sun-size"


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return {
        each.name: {
            "position": position if each.kind is each.POSITIONAL_OR_KEYWORD else None,
            "named": each.kind is not each.POSITIONAL_ONLY,
            "default": "required" if each.default is each.empty else repr(each.default),
        }
        for position, each in enumerate(found)
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    }


def fields(record, names):
    return {name: getattr(record, name) for name in names.split()}


def described(study):
    return fields(study, STUDY) | {"scenario": [fields(s, SCENARIO) for s in study.scenario]}


@pytest.mark.parametrize("module", [portcal, portcal.report], ids=["portcal", "report"])
def test_names_and_signatures(module, answers):
    public = {name: getattr(module, name) for name in module.__all__}
    now = {name: parameters(f) for name, f in public.items() if inspect.isfunction(f)}
    answers.hold(f"{module.__name__}: names", dict.fromkeys(public))
    for name, released in answers.released(f"{module.__name__}: signatures", now).items():
        current = parameters(public[name])
        for key, was in released.items():
            assert key in current, f"{name} lost {key}"
            # A keyword may become positional, and a required argument optional.
            loosened = {"position": None, "default": "required"}
            for part, value in was.items():
                if (part, value) not in loosened.items():
                    assert current[key][part] == value, f"{name}: the {part} of {key} changed"
        for key in current.keys() - released.keys():
            assert current[key]["default"] != "required", f"{name} now requires {key}"


def test_exceptions_and_version():
    assert issubclass(portcal.OutOfRange, portcal.InputError)
    assert issubclass(portcal.InputError, portcal.PortcalError)
    assert issubclass(portcal.InputError, ValueError)
    assert issubclass(portcal.PortcalWarning, UserWarning)
    assert isinstance(portcal.__version__, str)


def test_records(tmp_path, answers):
    least = portcal.Study(n=30, replicates=10)
    answers.hold("defaults", described(least))
    answers.hold("replaced", described(least.replace(tests="all", n=[9, 8], lags="sqrt")))
    file = tmp_path / "study.toml"
    file.write_text(
        "replicates = 1e3\nn = [20, { start = 40, stop = 60, step = 10 }]\nlags = [2, 5]\n"
        '[[scenario]]\nname = "a"\nar = [0.5]\nnoise = "t"\ndf = 4\nfit = [1, 1]\n'
    )
    answers.hold("file", described(portcal.load_study(file)))
    answers.hold("defaults", described(portcal.load_study({"n": 30, "replicates": 10})))
    answers.hold("defaults", described(portcal.load_study(source=least)))
    statistic = portcal.Statistic(name="own", version="1", function=max, law=min)
    kept = fields(statistic, "name version function law thresholds")
    assert [*kept.values()] == ["own", "1", max, min, None]
    answers.hold("bad study", refusal(lambda: portcal.Study(n=2, replicates=10)))
    answers.hold("bad scenario", refusal(lambda: portcal.Scenario(name="a", ar=[1.5])))
    answers.hold("bad preset", refusal(lambda: portcal.load_study("no-such-preset")))


@pytest.mark.parametrize("name", PRESETS)
def test_presets(name, answers):
    answers.hold(f"preset {name}", described(portcal.load_study(name)))


def test_pvalue_and_critical_value(answers):
    n, m = [10, 17, 50, 333, 5000], [9, 3, 20, 300, 12]
    for test in portcal.Study(n=30, replicates=1, tests="all").tests:
        critical = portcal.critical_value(test, n, m)
        rare = portcal.critical_value(test, n=n, m=m, alpha=0.001, calibration="gaussian-1")
        pvalues = portcal.pvalue(test, statistic=0.9 * critical, n=n, m=m)
        answers.hold(f"law of {test}", [critical, rare, pvalues])
    answers.hold("scalar", portcal.pvalue("ljung_box", 31.41, 50, 20, calibration="gaussian-1"))
    lags = xr.DataArray([5, 10], {"m": [5, 10]})
    answers.hold("xarray", portcal.critical_value("monti", 60, lags))
    labelled = portcal.pvalue("monti", pd.Series([4.0, 12.0], ["a", "b"]), 60, 5)
    answers.hold("pandas", labelled.to_dict())
    answers.hold("out of range", refusal(lambda: portcal.pvalue("ljung_box", 3, 9, 2)))


@pytest.mark.parametrize("name", ["danioko-1", "gaussian-1"])
def test_shipped_sets(name, answers):
    shipped = portcal.load_coefficients(name)
    arrays = shipped.to_dataset()
    assert json.loads(shipped.to_json())
    answers.hold(f"{name}: attrs", [shipped.version, shipped.attrs])
    sums = {key: abs(array.astype(float)).sum().item() for key, array in arrays.items()}
    answers.hold(f"{name}: arrays", [dict(arrays.sizes), sums], SEARCHED)
    answers.hold(f"{name}: level", shipped.level(n=[40, 75, 300], m=[2, 30, 299]))
    if name == "danioko-1":
        answers.hold(f"{name}: rate", shipped.rate(n=[40, 75, 300], m=[2, 30, 299]))
