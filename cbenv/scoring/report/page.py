"""The self-contained HTML report."""

from collections.abc import Sequence
from pathlib import Path

import jinja2

from ...core.version import __version__
from ..engine.results import Results
from ..engine.suite import Section
from ..engine.table import show_value


def render_report(results: Results, sections: Sequence[Section]) -> str:
    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    rules = {f"Rules {number}": group.rules for number, group in enumerate(results.groups, start=1) if group.rules}
    eyes = {name: results.eyes(name) for name in results.conditions}
    return template.render(
        results=results, sections=sections, rules=rules, eyes=eyes, version=__version__, show=show_value
    )
