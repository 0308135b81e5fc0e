"""Sphinx's settings. Build the site with: sphinx-build -W docs site"""

import re

import cbenv

project, release, copyright = "cbenv", cbenv.__version__, "The cbenv developers"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
html_theme, html_title = "furo", f"cbenv {release}"
myst_heading_anchors = 4
default_role = "code"
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints, autodoc_preserve_defaults, autodoc_inherit_docstrings = "none", True, False
add_module_names, toc_object_entries_show_parents = False, "hide"


def start_paragraphs(app, what, name, value, options, lines):
    """An environment's docstring gives each of its headings a line, which would otherwise run together."""
    lines[:] = re.sub(
        r"^(?=(Action|Observation|Reward|Start|End|Arguments)[^:\n]*:)", "\n", "\n".join(lines), flags=re.M
    ).split("\n")


def setup(app):
    app.connect("autodoc-process-docstring", start_paragraphs)
