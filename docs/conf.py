"""The settings of the site that `make docs` builds."""

import sys
from pathlib import Path

import portcal

sys.path.insert(0, str(Path(__file__).with_name("extensions")))

project = "portcal"
version = release = portcal.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
    "sphinx_copybutton",
    "generated_pages",
    "plain_markdown",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # it would turn the -- of an option into a dash

default_role = "code"
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries = False
copybutton_exclude = ".linenos, .gp, .go"

html_theme = "pydata_sphinx_theme"
html_title = f"portcal {version}"
html_context = {"default_mode": "auto"}
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = False
html_sidebars = {"index": []}
html_theme_options = {"footer_end": [], "secondary_sidebar_items": ["page-toc"]}
