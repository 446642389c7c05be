"""The manual's examples run, and its links and reference are whole."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

import portcal
from portcal.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page, tmp_path):
    script = "\n".join(blocks(page, "python"))
    ran = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr


def test_the_example_study_file_is_valid():
    (text,) = blocks(ROOT / "docs/studies.md", "toml")
    assert portcal.load_study(tomllib.loads(text)).n == (20, 40, 60, 80, 100)


@pytest.mark.parametrize("page", [*PAGES, *ROOT.glob("deploy/**/*.md")], ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_reference_lists_every_public_name_command_and_option():
    reference = (ROOT / "docs/reference.md").read_text("utf-8")
    commands = typer.main.get_command(app).commands
    options = {max(p.opts, key=len) for command in commands.values() for p in command.params}
    expected = [
        *(f"`{name}" for name in portcal.__all__),
        *(f"portcal {name}" for name in commands),
        *(option for option in options if option.startswith("--")),
    ]
    assert [word for word in expected if word not in reference] == []


def test_the_page_on_studies_lists_every_key():
    page = (ROOT / "docs/studies.md").read_text("utf-8")
    keys = {*portcal.Study.model_fields, *portcal.Scenario.model_fields}
    assert [key for key in keys if f"`{key}`" not in page and f"{key}=" not in page] == []
