"""The manual builds as a site without a warning, and works in a browser without a network."""

import functools
import shutil
import subprocess
import sys
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import portcal

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[1] / "docs"
PAGES = sorted(
    page.relative_to(DOCS).with_suffix(".html").as_posix()
    for page in DOCS.rglob("*.md")
    if page.parent.name != "generated"
)
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
FAULTS = """async () => {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    const all = (selector) => [...document.querySelectorAll(selector)];
    const root = document.documentElement;
    return [
        ...all("article img").filter((i) => !i.naturalWidth).map((i) => `not loaded: ${i.src}`),
        ...all(".math")
            .filter((m) => !m.querySelector("mjx-container") || m.querySelector("mjx-merror"))
            .map((m) => `not typeset: ${m.textContent}`),
        ...(root.scrollWidth > root.clientWidth ? ["wider than the window"] : []),
    ];
}"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    line = [sys.executable, "-m", "sphinx", "--fail-on-warning", "--quiet", DOCS, folder]
    built = subprocess.run(line, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return folder


@pytest.fixture(scope="module")
def address(site):
    handler = functools.partial(QuietHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def tab(site, address):
    """A browser's tab. An error in it, or a request for anything off the site, fails the test."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    faults = []

    def refuse(route):
        faults.append(f"asked for {route.request.url}")
        route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        tab = browser.new_page()
        tab.set_default_timeout(120_000)
        tab.route(lambda url: not url.startswith((address, site.as_uri())), refuse)
        tab.on("pageerror", lambda error: faults.append(f"{tab.url}: {error}"))
        tab.on("console", lambda m: m.type == "error" and faults.append(f"{m.location}: {m.text}"))
        yield tab
        browser.close()
    assert faults == []


def test_the_reference_is_generated(site):
    for name in set(portcal.__all__) - {"report", "__version__"}:
        assert f'id="portcal.{name}"' in (site / f"generated/portcal.{name}.html").read_text(
            "utf-8"
        )
    assert "--log-returns" in (site / "generated/portcal-test.html").read_text("utf-8")


def test_every_page_shows_its_formulas_and_figures_and_fits_a_phone(tab, address):
    tab.set_viewport_size({"width": 390, "height": 800})
    faults = {}
    for name in [*PAGES, "generated/portcal.check.html", "generated/portcal-test.html"]:
        tab.goto(address + name)
        if found := tab.evaluate(FAULTS):
            faults[name] = found
    assert faults == {}


def test_search_finds_a_guide_and_a_function(tab, address):
    tab.goto(f"{address}search.html?q=critical_value")
    tab.wait_for_selector("#search-results a[href*='portcal.critical_value.html']")
    tab.wait_for_selector("#search-results a[href*='calibration.html']").click()
    tab.wait_for_selector("h1:has-text('Calibrated p-values')")


def test_it_can_be_read_from_the_disk(tab, site):
    for name, shown in [("methods", "mjx-container"), ("tutorials/forecast", "article img")]:
        tab.goto((site / f"{name}.html").as_uri())
        assert tab.evaluate(FAULTS) == []
        assert tab.locator(shown).first.is_visible()
