"""The release's stores open whole, and grow on the same random streams."""

import json

import pytest
import xarray as xr
from release.answers import SEARCHED, numbers, plain, refusal
from release.studies import GROWTH, STUDIES

import portcal

pytestmark = pytest.mark.filterwarnings("ignore::portcal.PortcalWarning")

QUICK = "noises", "fitted", "adjusted", "calibrated", "own_code"


def totals(dataset):
    return {
        "variables": plain(dataset)["variables"],
        "attrs": dict.fromkeys(dataset.attrs),
        "study": json.loads(dataset.attrs["study"]),
    }


def state(store):
    return portcal.status(store) | {"store": None}


def soundness(store, recompute=0):
    found = portcal.verify(store, recompute=recompute)
    fields = "damage", "blocks_read", "blocks_recomputed", "blocks_needing_code", "finished"
    return {field: getattr(found, field) for field in fields}


def predictions(name, coefficients):
    if name == "corrected":
        values = coefficients.level([16, 21], 5), coefficients.rate(24, [2, 23])
    else:
        values = (
            portcal.pvalue("ljung_box", [2, 9, 20], 30, 8, calibration=coefficients),
            portcal.critical_value("ljung_box", 45, [3, 8], 0.1, calibration=coefficients),
        )
    return {"version": coefficients.version, "values": values}


@pytest.mark.parametrize("name", STUDIES)
def test_opens_whole(name, unpack, answers):
    store = unpack(name)
    answers.hold(f"{name}: status", state(store))
    answers.hold(f"{name}: verify", soundness(store, recompute=2))


@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in GROWTH],
)
def test_grows_to_the_same_counts(name, unpack, client, answers):
    store, study = unpack(name), STUDIES[name]
    more = {} if "precision" in study else {"replicates": study["replicates"] + 130}
    if name == "own_code":
        longer = portcal.run(study, store, client, progress=False, **more)
    else:
        longer = portcal.resume(store, client, progress=False, **more)
    answers.hold(f"{name}: more replicates", totals(longer), SEARCHED)
    wider = portcal.run(portcal.Study(**study | GROWTH[name]), store, client, progress=False)
    answers.hold(f"{name}: grown", totals(wider), SEARCHED)
    answers.hold(f"{name}: grown, status", state(store), SEARCHED)
    answers.hold(f"{name}: grown, verify", soundness(store))
    if name in ("calibrated", "corrected"):
        answers.hold(f"{name}: grown, set", predictions(name, portcal.fit(store)), SEARCHED)


@pytest.mark.slow
@pytest.mark.parametrize("name", GROWTH)
def test_a_new_run_gives_the_same_counts(name, unpack, tmp_path, client, answers):
    portcal.run(STUDIES[name], tmp_path / "new.zarr", client, progress=False)
    for store in (unpack(name), tmp_path / "new.zarr"):
        answers.hold(f"{name}: totals", totals(xr.open_zarr(store)), SEARCHED)


def test_an_interrupted_run_finishes(unpack, answers):
    store = unpack("interrupted")
    assert not portcal.status(store)["finished"]
    answers.hold("no code", refusal(lambda: portcal.resume(store, workers=1, progress=False)))
    finished = portcal.run(STUDIES["interrupted"], store, workers=1, progress=False)
    answers.hold("interrupted: finished", totals(finished), SEARCHED)


@pytest.mark.parametrize("name", ["calibrated", "corrected"])
def test_coefficient_sets(name, unpack, tmp_path, answers):
    store, file = unpack(name), tmp_path / "set.json"
    stored = portcal.load_coefficients(store, version=1)
    answers.hold(f"{name}: arrays", stored.to_dataset())
    answers.hold(f"{name}: attrs", stored.attrs)
    for text in (answers.released(f"{name}: exported", stored.to_json()), stored.to_json()):
        file.write_text(text, encoding="utf-8")
        for each in (stored, portcal.fit(store), portcal.load_coefficients(file)):
            answers.hold(f"{name}: set", predictions(name, each))
    keyword = "calibration" if name == "calibrated" else "coefficients"
    x = [t * t % 11 for t in range(STUDIES[name]["n"][0])]
    for source in (store, file, stored):
        result = portcal.portmanteau(x, 3, STUDIES[name]["tests"], 0, name, **{keyword: source})
        answers.hold(f"{name}: in use", plain(result)["variables"])


@pytest.mark.parametrize(("name", "n"), [("calibrated", [30]), ("corrected", [19, 22])])
def test_validation(name, n, unpack, client, answers):
    tables = portcal.validate(unpack(name), client, version=1, n=n, replicates=1500, progress=False)
    answers.hold(f"{name}: validation", dict(enumerate(map(numbers, tables))), SEARCHED)


def test_refusals(unpack, client, answers):
    store = unpack("fitted")
    with pytest.warns(portcal.PortcalWarning):
        assert portcal.fit(store) is None
    reseeded = STUDIES["fitted"] | {"seed": 9}
    answers.hold("conflict", refusal(lambda: portcal.run(reseeded, store, client, progress=False)))
    answers.hold("no set", refusal(lambda: portcal.load_coefficients(store)))
    answers.hold("no store", refusal(lambda: portcal.status(store.with_name("absent"))))
