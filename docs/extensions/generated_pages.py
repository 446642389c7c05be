"""Write the pages that come from elsewhere: docstrings, commands, and other folders' READMEs."""

import inspect
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer
from sphinx.application import Sphinx

import portcal
from portcal.cli.app import app as command_line

DOCS = Path(__file__).resolve().parents[1]
ROOT, GENERATED = DOCS.parent, DOCS / "generated"
COMMANDS = typer.main.get_command(command_line).commands
# The members to describe. A class's other ones are its parameters, or are not public.
MEMBERS = {
    "portcal.CheckResult": "to_dataframe, plot",
    "portcal.Study": "replace",
    "portcal.report.Table": "to_csv, to_dataframe, to_latex, to_markdown",
}
READMES = {
    path: GENERATED / f"{'-'.join(path.parent.relative_to(ROOT).parts)}.md"
    for folder in ("deploy", "examples")
    for path in sorted((ROOT / folder).rglob("README.md"))
}


def public_objects() -> dict[str, Any]:
    found = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (portcal, portcal.report)
        for name in module.__all__
    }
    return {name: item for name, item in found.items() if not inspect.ismodule(item)}


def relink(text: str, old: Path, new: Path) -> str:
    """Keep the links of a page that moves between folders, and point them to the READMEs' pages."""

    def moved(link: re.Match[str]) -> str:
        target = (old / link[1]).resolve()
        target = READMES.get(target, READMES.get(target / "README.md", target))
        return f"]({Path(os.path.relpath(target, new)).as_posix()}"

    return re.sub(r"\]\((?!http)([^)#\s]+)(?=(#[\w-]*)?\))", moved, text)


def _object_page(name: str, item: Any) -> str:
    kind = "function"
    if inspect.isclass(item):
        kind = "exception" if issubclass(item, Exception) else "class"
    module, _, short = name.rpartition(".")
    page = (
        f"{short}\n{'=' * len(short)}\n\n.. currentmodule:: {module}\n\n.. auto{kind}:: {short}\n"
    )
    return page + (f"   :members: {MEMBERS[name]}\n" if name in MEMBERS else "")


def _command_page(name: str, command: Any) -> str:
    arguments = [p.metavar for p in command.params if p.param_type_name == "argument"]
    lines = [
        f"# portcal {name}\n",
        f"```text\n{' '.join(['portcal', name, *arguments, '[OPTIONS]'])}\n```\n",
        _as_code(inspect.cleandoc(command.help)),
        "\n| Argument or option | Meaning |\n| --- | --- |",
    ]
    for parameter in command.params:
        words = [parameter.metavar]
        if parameter.param_type_name == "option":
            words.insert(0, ", ".join([*parameter.opts, *parameter.secondary_opts]))
        cells = f"`{' '.join(filter(None, words))}`", _as_code(parameter.help or "")
        lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines) + "\n"


def _as_code(text: str) -> str:
    return re.sub(r"`[^`]*`|(--[a-z][\w=-]*)", lambda m: f"`{m[1]}`" if m[1] else m[0], text)


def _pages() -> Iterator[tuple[Path, str]]:
    for name, item in public_objects().items():
        yield GENERATED / f"{name}.rst", _object_page(name, item)
    for name, command in COMMANDS.items():
        yield GENERATED / f"portcal-{name}.md", _command_page(name, command)
    for source, page in READMES.items():
        text = relink(source.read_text("utf-8"), source.parent, GENERATED)
        yield page, f"---\norphan: true\n---\n{text}"


def _write(app: Sphinx) -> None:
    GENERATED.mkdir(exist_ok=True)
    pages = dict(_pages())
    for stale in set(GENERATED.iterdir()) - set(pages):
        stale.unlink()
    for path, text in pages.items():
        if not path.exists() or path.read_text("utf-8") != text:  # or Sphinx would read it again
            path.write_text(text, "utf-8")


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("builder-inited", _write)
    return {"parallel_read_safe": True}
