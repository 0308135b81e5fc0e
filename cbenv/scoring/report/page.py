"""The self-contained HTML report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from ...core.version import __version__
from ..engine.results import Results
from ..engine.suite import Section
from ..engine.table import show_value


def render_report(results: Results, sections: Sequence[Section]) -> str:
    rules = {f"Rules {number}": group.rules for number, group in enumerate(results.groups, start=1) if group.rules}
    eyes = {name: results.eyes(name) for name in results.conditions}
    template = Path(__file__).with_name("page.html")
    return render(template, results=results, sections=sections, rules=rules, eyes=eyes, show=show_value)


def render(template: Path, **values: Any) -> str:
    """It may extend base.html, and import parts.html."""
    loader = jinja2.FileSystemLoader([template.parent, Path(__file__).parent])
    pages = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    return pages.get_template(template.name).render(version=__version__, **values)
