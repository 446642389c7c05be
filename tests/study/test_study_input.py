import pytest

from portcal import InputError, Scenario, Statistic, Study, load_study
from portcal.study.files import preset_names
from portcal.study.manifest import Manifest
from portcal.study.revisions.limits import check_limits

GOOD = {"n": [20, 30], "replicates": 100}
TEXT = """# größe
seed = 7
replicates = 1e6
n = { start = 40, stop = 60, step = 10 }
lags = [5, 45]

[[scenario]]
name = "größe"
ar = [0.5, 0.2]
fit = [0, 1]
"""


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"replicate": 5}, "unknown key 'replicate'. Did you mean 'replicates'"),
        ({"tests": ["ljungbox"]}, "tests: .*Did you mean 'ljung_box'"),
        ({"tests": []}, "tests: empty"),
        ({"n": [1]}, "n: 1 is out of range"),
        ({"n": [20.5]}, "n: 20.5 is not a whole number"),
        ({"n": []}, "n: no values"),
        ({"n": {"start": 10, "stop": 10**15}}, "n: more than 100,000 values"),
        ({"n": {"start": 10, "stop": 20, "steps": 2}}, "Did you mean 'step'"),
        ({"n": {"start": 30, "stop": 20}}, "stop >= start"),
        ({"n": [50_000]}, "lags: 49,999 is past the limit"),
        ({"alpha": [5]}, "alpha: 5 is not a level.*0.05"),
        ({"alpha": [float("nan")]}, "alpha: .*finite"),
        ({"lags": [0]}, "lags: no n allows lag 0"),
        ({"lags": "every"}, "lags: unknown rule"),
        ({"replicates": 0}, "replicates: must be greater"),
        ({"replicates": True}, "replicates: True is not a whole number"),
        ({"replicates": float("inf")}, "replicates: inf is not a whole number"),
        ({"replicates": None}, "replicates: missing"),
        ({"seed": 2**63}, "seed: .*below 2\\^63"),
        ({"seed": -1}, "seed: must be greater"),
        ({"tails": "yes"}, "tails: write true or false"),
        ({"scenario": [{"name": "a"}, {"name": "a"}]}, "2 are named 'a'"),
        ({"scenario": [{"ar": [0.5]}]}, "name: missing"),
        ({"scenario": [{"name": "a\x1b[2J"}]}, "printable"),
        ({"scenario": [{"name": "a", "ar": [1.0]}]}, "scenario 'a': ar .* not stationary"),
        ({"scenario": [{"name": "a", "noize": "t"}]}, "scenario 'a': .*Did you mean 'noise'"),
        ({"scenario": [{"name": "a", "noise": "gauss"}]}, "scenario 'a': noise"),
        ({"scenario": [{"name": "g", "noise": "garch", "garch": [0.5, 0.6]}]}, "'g'.*stationary"),
        ({"scenario": [{"name": "a", "fit": [4, 3]}]}, "scenario 'a': fit .*p \\+ q <= 6"),
        ({"scenario": [{"name": "a", "fit": 1}]}, "scenario 'a': fit: .*\\[p, q\\]"),
        ({"n": [8], "scenario": [{"name": "a", "fit": [3, 3]}]}, "'a': .*too large an order"),
        ({"size_adjusted": True, "scenario": [{"name": "a", "null": "b"}]}, "names no scenario"),
    ],
)
def test_bad_fields_are_named_with_a_fix(change, words):
    with pytest.raises(InputError, match=words):
        Study(**GOOD | change)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"replicates": 1e12}, "blocks; the limit"),
        ({"replicates": None, "precision": 1e-6}, "larger precision"),
        ({"n": range(100, 5000)}, "cells; the limit"),
        ({"n": range(10, 30_000), "lags": [1]}, "pairs; the limit"),
    ],
)
def test_plans_past_the_limits_are_refused(change, words):
    with pytest.raises(InputError, match=words):
        check_limits(Manifest.create(Study(**GOOD | change)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "study.toml"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    scenario = Scenario(name="größe", ar=(0.5, 0.2), fit=(0, 1))
    expected = Study(seed=7, replicates=1_000_000, n=(40, 50, 60), lags=(5, 45), scenario=scenario)
    assert load_study(path) == expected


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TEXT.replace("# größe", "").encode("cp1252"), "line 8: .*Save the file as UTF-8"),
        (b"n = [40", "not valid TOML"),
        (b"n = 9\nreplicates = 100,000", "'replicates = 100,000'. Write 100000 or 1e5"),
        (b"tails = True", "lower case"),
        (b"ar = [.5]", "digit on each side"),
        (b"lags = all", "straight quotes"),
        (
            b'n = 9\n[[scenario]]\nname = "a"\nlags = [5]',
            "lags belongs to the study. Move it above",
        ),
        ("n =\u00a040".encode(), "non-breaking spaces"),
        (b'n = 9\nreplicates = 1\n[[scenario]]\nname = "a"\ngenerator = "os:system"', "name code"),
        (b'n = 9\nreplicates = 1\ntests = [{ name = "a", version = "1" }]', "name code"),
    ],
)
def test_unreadable_files_say_why(tmp_path, content, words):
    (tmp_path / "study.toml").write_bytes(content)
    with pytest.raises(InputError, match=words):
        load_study(tmp_path / "study.toml")


def test_names_may_hold_joiners_and_wide_spaces():
    name = "a\u200cb\u3000c"
    assert Scenario(name=name).name == name


def test_lag_rules():
    assert Study(**GOOD).lags_at(20).tolist() == list(range(1, 20))
    assert Study(**GOOD, lags=[5, 25]).lags_at(20).tolist() == [5]
    by_root = Study(**GOOD, lags="sqrt")
    assert [by_root.lags_at(n).item() for n in (20, 30, 50, 80, 100, 500)] == [4, 5, 7, 9, 10, 22]


@pytest.mark.parametrize("name", preset_names())
def test_presets_are_within_the_limits_and_survive_storage(name):
    manifest = Manifest.create(load_study(name))
    check_limits(manifest)
    assert Manifest.from_record(manifest.record()) == manifest


def test_a_mistyped_preset_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'danioko'"):
        load_study("daniko")


def test_own_code_needs_a_version_and_a_way_to_reject():
    with pytest.raises(InputError, match="needs a version"):
        Scenario(name="mine", generator=print)
    with pytest.raises(InputError, match="either law or thresholds"):
        Statistic(name="mine", version="1", function=print)
