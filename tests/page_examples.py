"""Run the examples of a page of the manual, and compare what they print with what it shows.

    python tests/page_examples.py PAGE ...            # exits with 1 if an output differs
    python tests/page_examples.py --update PAGE ...   # rewrites the outputs and the figures

A page's blocks run in order, in an empty folder with a copy of examples/:

- `python` blocks share one namespace. A `text` block right after one is its output.
- A `console` block holds `$ portcal ..` commands, each followed by its standard output.
- A `toml` block whose first line is `# NAME.toml` is saved under that name.

In an output, `...` stands for any text, and a decimal may be off by one in its last digit, since
other libraries' optimisers differ that much between CPUs.
"""

import contextlib
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(
    r"^```(python|console|toml)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.M | re.S
)
DECIMAL = r"(\d+\.\d+)"


def matches(shown, printed):
    parts = re.split(rf"{DECIMAL}|(\.\.\.)", " ".join(shown.split()))
    pattern, decimals = re.escape(parts[0]), [number for number in parts[1::3] if number]
    for number, text in zip(parts[1::3], parts[3::3], strict=True):
        pattern += (DECIMAL if number else ".*?") + re.escape(text)
    found = re.fullmatch(pattern, " ".join(printed.split()))
    return bool(found) and all(
        abs(float(a) - float(b)) < 1.5 * 10 ** -len(a.split(".")[1])
        for a, b in zip(decimals, found.groups(), strict=True)
    )


def outputs(text):
    """Run the blocks. Yields where each shown output starts and ends, and what was printed."""
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        language, code = block[1], block[2]
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(code, "<example>", "exec"), namespace)
            if block[3] is not None:
                yield *block.span(3), printed.getvalue()
        elif language == "console":
            for command in re.finditer(r"^\$ (portcal .*)\n((?:(?!\$ ).*\n)*)", code, re.M):
                line = [sys.executable, "-m", *shlex.split(command[1], comments=True)]
                start, end = (block.start(2) + place for place in command.span(2))
                yield start, end, subprocess.check_output(line, text=True)
        elif name := re.match(r"# (\S+\.toml)\n", code):
            Path(name[1]).write_text(code, "utf-8")


def run(page, update):
    """The outputs that differ from the page's, as pairs of the shown and the printed."""
    text = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "examples", "examples")
        found = [(a, b, new) for a, b, new in outputs(text) if not matches(text[a:b], new)]
        if not update:
            return [(text[start:end], printed) for start, end, printed in found]
        for figure in map(Path, re.findall(r"!\[[^\]]*\]\(([^)]+)\)", text)):
            if Path(figure.name).exists():
                shutil.copy(figure.name, page.parent / figure)
    for start, end, printed in reversed(found):
        text = text[:start] + re.sub(r" +$", "", printed, flags=re.M) + text[end:]
    page.write_text(text, "utf-8")
    return []


if __name__ == "__main__":
    pages = [Path(name).resolve() for name in sys.argv[1:] if name != "--update"]
    faults = [
        f"{page.name} shows:\n{shown}\nbut the example prints:\n{printed}"
        for page in pages
        for shown, printed in run(page, "--update" in sys.argv)
    ]
    sys.exit("\n".join(faults) or 0)
