"""Let the pages be plain Markdown, which a Git host shows too.

The site's navigation comes from the tables of the section pages, and the name of a public object
or of a command links to its page.
"""

import re
from pathlib import Path
from typing import Any

from generated_pages import COMMANDS, public_objects, relink
from sphinx.application import Sphinx

SECTIONS = ("index", "tutorials/index", "guides", "background", "reference", "development")
OBJECTS = public_objects()
_FENCE = re.compile(r"(^```.*?^```)", re.M | re.S)
_CHILD = re.compile(r"^\| \[[^\]]*\]\(([^)#]+)\.(?:md|rst)\)", re.M)


def _link_names(text: str, generated: str) -> str:
    def linked(code: re.Match[str]) -> str:
        name = code[1]
        if name in OBJECTS:
            return f"[{code[0]}]({generated}/{name}.rst)"
        if name.removeprefix("portcal ") in COMMANDS:
            return f"[{code[0]}]({generated}/{name.replace(' ', '-')}.md)"
        return code[0]

    return re.sub(r"(?<!\[)`(portcal[. ][\w.]+)`(?!\])", linked, text)


def _with_navigation(text: str) -> str:
    """A page that starts a row of a table is a child, under that table's heading."""
    for part in re.split(r"^(?=## )", text, flags=re.M):
        if children := _CHILD.findall(part):
            caption = re.match(r"## (?!Contents)(.*)", part)
            options = [":hidden:", *([f":caption: {caption[1]}"] if caption else [])]
            text += "\n".join(["\n```{toctree}", *options, "", *children, "```\n"])
    return text


def _rework(app: Sphinx, name: str, source: list[str]) -> None:
    page = Path(app.env.doc2path(name))
    if page.suffix != ".md":
        return
    parts, generated = _FENCE.split(source[0]), "../" * name.count("/") + "generated"
    parts[::2] = [relink(_link_names(p, generated), page.parent, page.parent) for p in parts[::2]]
    source[0] = _with_navigation("".join(parts)) if name in SECTIONS else "".join(parts)


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("source-read", _rework)
    return {"parallel_read_safe": True}
