"""The page and the command, on stores in every state."""

import base64
import html
import json
import os
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import pandas as pd
import pytest
from support import command, snapshot

import portcal
from portcal import report
from portcal.storage.manifests import claim_revision
from portcal.storage.objects import open_objects
from portcal.study.manifest import Manifest
from portcal.tasks.proposal import propose
from portcal.tasks.publish import publish


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags |= {tag, *(key for key, _ in attrs)}
        self.addresses += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data.replace("\xa0", " ")

    @property
    def figures(self):
        images = [a.partition(",")[2] for a in self.addresses if a.startswith("data:image/svg")]
        return [ElementTree.fromstring(base64.b64decode(image)) for image in images]


def page_of(store, folder, **options):
    return Page(report.write_report(store, folder / "page.html", **options)[0])


@pytest.fixture(scope="module")
def hostile_files(hostile, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    return report.write_report(hostile, folder / "page.html", tables=folder / "tables")


def test_a_corrected_study_is_reported_offline_and_left_unchanged(corrected, tmp_path):
    before = snapshot(corrected)
    page = page_of(corrected, tmp_path)
    assert snapshot(corrected) == before
    assert all(address.startswith(("#", "data:")) for address in page.addresses)
    assert page.text.index("Only Adjusted Box-Pierce may hold") < page.text.index(
        "True size at a level"
    )
    for words in (
        "Corrected, Adjusted Box-Pierce is within",
        "from version 1 to version 2",
        "Table 2",
    ):
        assert words in page.text
    assert "unfinished" not in page.text
    assert str(corrected.parent) not in page.text


def test_names_stay_text(hostile_files, hostile_names):
    page, *tables = hostile_files
    assert all(table.parent == page.parent / "tables" for table in tables)
    page = Page(page)
    assert not page.tags & {"script", "onerror"}
    assert all(name in page.text for name in [*hostile_names.values(), "<i>hostile.zarr"])
    assert "_$\\x$ 検定" in page.figures[0].itertext()
    for words in ("cannot be called size or power", "not size-adjusted", "could not be tested: up"):
        assert words in page.text


@pytest.mark.parametrize("is_published", [False, True])
def test_a_study_that_has_not_started(store, tmp_path, is_published):
    objects = open_objects(store)
    claim_revision(objects, Manifest.create(portcal.load_study("sun-power")))
    if is_published:
        publish(objects)
    page = page_of(store, tmp_path)
    assert "rests on 0 of its 24,000,000 series" in page.text
    assert "No cell has a rate" in page.text
    assert not page.figures


def test_a_study_that_is_part_way(powered, store, tmp_path):
    shutil.copytree(powered, store)
    study = portcal.Study(**portcal.status(store)["study"])
    objects = open_objects(store)
    request = study.replace(n=[50], replicates=6000)
    claim_revision(objects, propose(objects, request, may_lower=False)[0])
    publish(objects)
    page = page_of(store, tmp_path)
    assert "rests on 36,000 of its 108,000 series, and 12 of 18 pairs" in page.text
    assert "Over 2 alternatives and 2 lengths" in page.text
    assert "nan" not in re.findall(r"\w+", page.text.lower())


def test_one_cell_of_one_replicate_with_an_undefined_law(make_store, tmp_path):
    scenario = {"name": "x", "fitdf": 3}
    study = {
        "n": [4, 8],
        "lags": [4],
        "tests": ["ljung_box", "pena_rodriguez"],
        "scenario": scenario,
    }
    page = page_of(make_store("tiny", replicates=1, **study), tmp_path)
    assert "Too few replicates to tell whether Ljung-Box" in page.text
    assert "No rates for Peña-Rodríguez" in page.text
    assert "unfinished" not in page.text  # n = 4 allows no lag, so it has nothing to run


def test_damage_is_named(corrected, store, tmp_path):
    shutil.copytree(corrected, store)
    for chunk in (store / "rate").rglob("*"):
        if chunk.is_file() and chunk.name != "zarr.json":
            chunk.write_bytes(chunk.read_bytes()[:-9])
    with pytest.raises(portcal.PortcalError, match=r"portcal\.resume rebuilds"):
        page_of(store, tmp_path)


@pytest.mark.slow
def test_a_damaged_set_does_not_stop_the_page(corrected, store, tmp_path):
    shutil.copytree(corrected, store)
    for copy in (store / "coefficients").glob("2*.json"):
        copy.write_text("{")
    assert "The latest coefficient set is damaged" in page_of(store, tmp_path).text


@pytest.mark.slow
def test_hundreds_of_scenarios_are_summarised(make_store, tmp_path):
    scenarios = [{"name": f"ar {i}", "ar": [i / 400]} for i in range(1, 251)]
    scenarios += [{"name": f"t {df}", "noise": "t", "df": float(df)} for df in range(3, 53)]
    store = make_store("many", replicates=200, n=[20, 40], lags=[3, 6], scenario=scenarios)
    page = page_of(store, tmp_path, tables=tmp_path)
    assert len(page.figures) < 30
    assert (tmp_path / "page.html").stat().st_size < 2e6
    assert "100 evenly spaced rows of 500" in page.text
    assert len((tmp_path / "raw-power-by-scenario.csv").read_text().splitlines()) == 1001


@pytest.mark.slow
def test_the_command_saves_every_format(make_store, tmp_path):
    store = make_store("small", replicates=100, n=[20], lags=[4], scenario={"name": "../a b"})
    figures = ["--figures", "out", "--figure-format", "png,svg,pdf"]
    tables = ["--tables", "out", "--table-format", "csv,markdown,latex"]
    done = command("report", store, "--output", "r.html", *figures, *tables, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("Wrote r.html.")
    starts = {
        "discrepancy-n20.png": b"\x89PNG",
        "discrepancy-n20.svg": b"<?xml",
        "discrepancy-n20.pdf": b"%PDF",
        "size.csv": b'"test"',
        "size.md": b"**True size",
        "size.tex": b"\\begingroup",
    }
    for name, start in starts.items():
        assert (tmp_path / "out" / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("output", "options", "words"),
    [
        ("missing/r.html", {}, "folder does not exist"),
        (".", {}, "is a folder"),
        ("r.pdf", {}, "name it r.html"),
        ("{store}/zarr.json", {}, "inside the store"),
        ("r.html", {"figure_format": "jpg"}, "Unknown figure format 'jpg'"),
        ("r.html", {"table_format": "late"}, "Did you mean 'latex'"),
        ("r.html", {"alpha": 5}, "no alpha = 5"),
    ],
)
def test_bad_input_writes_nothing(powered, tmp_path, output, options, words):
    with pytest.raises(portcal.InputError, match=words):
        report.write_report(powered, tmp_path / output.format(store=powered), **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("package", ["matplotlib", "jinja2"])
def test_a_missing_extra_is_named_and_tables_still_work(powered, tmp_path, monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(portcal.InputError, match=rf"needs {package}.*pip install '\.\[report\]'"):
        page_of(powered, tmp_path)
    assert "Monti" in report.size_table(powered).to_markdown()


# A frame has exactly the width asked for; a headless window is never narrower than 500 pixels.
PROBE = """<meta charset="utf-8"><body><script>
function probe(frame) {
  const page = frame.contentDocument, root = page.documentElement;
  page.querySelectorAll("details").forEach(details => details.open = true);
  const images = [...page.images], links = [...page.links];
  document.getElementById("out").textContent += JSON.stringify({
    overflow: root.scrollWidth - root.clientWidth,
    broken: images.filter(image => !image.naturalWidth).length,
    narrowest: Math.min(...images.map(image => image.width)),
    requests: frame.contentWindow.performance.getEntriesByType("resource").length,
    deadLinks: links.filter(link => !page.getElementById(link.hash.slice(1))).length,
    headlineTop: page.querySelector(".headline").getBoundingClientRect().top,
    scripts: page.scripts.length,
  }) + "\\n";
}
</script><pre id="out"></pre>"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")
def test_in_a_browser_at_desktop_and_phone_widths(corrected, powered, hostile_files, tmp_path):
    pages = [report.write_report(s, tmp_path / f"{s.stem}.html")[0] for s in (corrected, powered)]
    frames = [
        f'<iframe width="{width}" height="800" onload="probe(this)" '
        f'srcdoc="{html.escape(page.read_text(encoding="utf-8"))}"></iframe>'
        for page in [*pages, hostile_files[0]]
        for width in (1280, 360)
    ]
    (tmp_path / "probe.html").write_text(PROBE + "".join(frames), encoding="utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    line = ["chromium", *(f"--{flag}" for flag in flags.split())]
    line += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "probe.html").as_uri()]
    dom = subprocess.run(line, capture_output=True, text=True, timeout=180, check=True).stdout
    probes = re.search(r'<pre id="out">(.*?)</pre>', dom, re.DOTALL)[1].splitlines()
    assert len(probes) == len(frames)
    for probe in map(json.loads, probes):
        assert probe.pop("narrowest") >= 300
        assert probe.pop("headlineTop") < 600
        assert probe == dict.fromkeys(["overflow", "broken", "requests", "deadLinks", "scripts"], 0)


@pytest.mark.parametrize("root", ["absent", "behind"])
def test_a_stopped_run_shows_all_that_is_stored(powered, store, root):
    shutil.copytree(powered, store)
    shutil.rmtree(store / "sums")
    (lost,) = (store / "blocks").glob("persistent-*/30")
    shutil.rmtree(lost)
    publish(open_objects(store))
    if root == "absent":
        (store / "zarr.json").unlink()
    before = snapshot(store)
    for adjusted in (False, True):
        whole, ours = (report.rate_table(s, adjusted=adjusted).rows for s in (powered, store))
        assert ours == [row for row in whole if (row[0], row[2]) != ("persistent", 30)]
    assert snapshot(store) == before


def test_blocks_without_a_sum_are_on_the_page(run, store, tmp_path):
    run({"n": 12, "lags": [3], "replicates": 700, "block_size": 100}, store)
    shutil.rmtree(store / "sums")
    next((store / "blocks").glob("*/12/100/c.2.*")).unlink()
    publish(open_objects(store))
    page = page_of(store, tmp_path)
    assert "rests on 600 of its 700 series" in page.text
    assert "Too few replicates to tell" in page.text


def test_saved_tables_hold_every_lag(hostile, hostile_files, totals):
    (file,) = (file for file in hostile_files if file.name == "raw-power-by-scenario.csv")
    rate = totals(hostile).rate.sel(test="ljung_box", alpha=0.05)[1:3]
    frame = pd.read_csv(file)
    assert frame["m"].tolist() == [2, 5] * 4
    assert frame["Ljung-Box"].tolist() == pytest.approx(rate.values.ravel())


def test_no_word_of_equation_10_without_a_correction(make_store, tmp_path):
    store = make_store("plain", replicates=100, n=[45], tests=["adjusted_box_pierce"])
    text = page_of(store, tmp_path).text.lower()
    assert "table 1: size of the adjusted box-pierce" in text
    assert "equation 10" not in text


def test_advice_is_spelled_for_the_caller(powered, tmp_path):
    with pytest.raises(portcal.InputError, match="tolerance=7 is"):
        page_of(powered, tmp_path, tolerance=7)
    assert (
        "--tolerance 7.0 is" in command("report", powered, "--tolerance", "7", cwd=tmp_path).stderr
    )


@pytest.mark.parametrize("name", ["c::d.zarr", "a [b]*?#%20.zarr"])
def test_any_path_that_runs_is_reported(run, tmp_path, name):
    run({"n": 12, "lags": [3], "replicates": 100}, tmp_path / name)
    text = page_of(tmp_path / name, tmp_path).text
    assert name in text
    assert "True size at a level" in text
