"""The manual's examples print what it shows, and its links, names and options exist."""

import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import page_examples
import pytest
import typer
from support import lend_compiled_kernels

import portcal
import portcal.report
from portcal.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *(
        page
        for folder in ("docs", "deploy", "examples")
        for page in sorted((ROOT / folder).rglob("*.md"))
        if page.parent.name != "generated"
    ),
]
TUTORIALS = [page for page in PAGES if page.parent.name == "tutorials" and page.stem != "index"]
# The examples of any other page run among the slow tests, and the tutorials' from a wheel.
QUICK = {"README", "index", "check", "contributing", "kernel", "reading-files"}

GROUP = typer.main.get_command(app)
OPTION = r"(?<![\w-])--[a-z][a-z-]*"
# Options of other programs that the prose names. Their own command lines are not looked at.
FOREIGN = {"--build-arg"}


def label(page):
    return page.relative_to(ROOT).as_posix()


def options_of(command):
    names = {name for p in command.params for name in (*p.opts, *p.secondary_opts)}
    return {name for name in names if name.startswith("--")} | {"--help"}


OPTIONS = {name: options_of(command) for name, command in GROUP.commands.items()}
ALL_OPTIONS = options_of(GROUP).union(*OPTIONS.values())


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def unknown_options(text):
    """Those that no command has, or that are given to a command that lacks them."""
    text = text.replace("\\\n", " ")
    unknown = set()
    for code in re.findall(r"`(--[^`\n]*)`", text):
        unknown |= set(re.findall(OPTION, code)) - ALL_OPTIONS - FOREIGN
    for name, rest in re.findall(r"(?:^|`|\$ |&& )portcal ([a-z]+)\b([^`\n#&]*)", text, re.M):
        unknown |= set(re.findall(OPTION, rest)) - OPTIONS.get(name, set())
    return unknown


def exists(name):
    try:
        pkgutil.resolve_name(name)
    except (AttributeError, ImportError):
        return False
    return True


def run_examples(page, **options):
    line = [sys.executable, page_examples.__file__, page]
    ran = subprocess.run(line, capture_output=True, text=True, **options)
    assert ran.returncode == 0, ran.stderr


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[] if page.stem in QUICK else pytest.mark.slow)
        for page in PAGES
        if page not in TUTORIALS
        and re.search(r"^```(python|console)$", page.read_text("utf-8"), re.M)
    ],
    ids=label,
)
def test_examples_print_what_the_page_shows(page):
    run_examples(page)


@pytest.mark.slow
def test_the_tutorials_run_from_an_installed_wheel(tmp_path):
    pip, site = [sys.executable, "-m", "pip", "--quiet"], tmp_path / "site"
    subprocess.run([*pip, "wheel", "--no-deps", ROOT, "--wheel-dir", tmp_path], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", "--no-deps", wheel, "--target", site], check=True)
    lend_compiled_kernels(site)
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = [sys.executable, "-c", "import portcal; print(portcal.__file__)"]
    assert Path(subprocess.check_output(where, text=True, **options)).is_relative_to(site)
    assert len(TUTORIALS) == 4
    for page in TUTORIALS:
        run_examples(page, **options)


@pytest.mark.parametrize(
    ("shown", "printed", "same"),
    [
        ("p = 0.27\nat lag 3", "p = 0.28 at lag 3\n", True),
        ("p = 0.27", "p = 0.29", False),
        ("at lag 3", "at lag 4", False),
        ("Finished in ... s", "Finished in 12 s", True),
        ("", "anything", False),
        ("a line", "a line\nand another", False),
    ],
)
def test_outputs_may_differ_in_spacing_and_a_last_digit_alone(shown, printed, same):
    assert page_examples.matches(shown, printed) is same


def test_the_example_study_file_is_valid(tmp_path):
    (text,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/studies.md").read_text("utf-8"), re.S)
    (tmp_path / "study.toml").write_text(text, "utf-8")
    assert portcal.load_study(tmp_path / "study.toml").n == (20, 40, 60, 80, 100)


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_the_commands_options_and_names_that_a_page_mentions_exist(page):
    text = page.read_text("utf-8")
    assert unknown_options(text) == set()
    assert set(re.findall(r"(?:`|\$ )portcal ([a-z]+)", text)) <= set(OPTIONS)
    names = set(re.findall(r"(?<![\w/.-])portcal(?:\.[a-z_A-Z]\w*)+", text))
    settings = {"portcal.wait", "portcal.idle"}  # Dask's, in docs/clusters.md
    assert [name for name in names - settings - {"portcal.NAME"} if not exists(name)] == []


def test_an_option_must_match_exactly_and_belong_to_its_command():
    assert unknown_options("`--no-header`, `--n 100` and `portcal validate x --n 5`") == set()
    assert unknown_options("`--no-head` and `--lag=3`") == {"--no-head", "--lag"}
    assert unknown_options("$ portcal test x.csv \\\n  --n 5") == {"--n"}


def test_the_reference_lists_every_public_name_command_and_option():
    listed = set(re.findall(r"`([^`\n]+)`", prose(ROOT / "docs/reference.md")))
    expected = {
        *(f"portcal.{name}" for name in portcal.__all__),
        *(f"portcal.report.{name}" for name in portcal.report.__all__),
        *(f"portcal {name}" for name in OPTIONS),
        *(option for options in OPTIONS.values() for option in options - {"--help"}),
    }
    assert expected - listed == set()


def test_the_page_on_studies_lists_every_key():
    page = (ROOT / "docs/studies.md").read_text("utf-8")
    keys = {*portcal.Study.model_fields, *portcal.Scenario.model_fields}
    assert [key for key in keys if not re.search(rf"`{key}`|\b{key}=", page)] == []
