"""The self-contained HTML report."""

from collections.abc import Sequence
from pathlib import Path

import jinja2

from ...core.version import __version__
from ..engine.results import Results
from ..engine.suite import Section


def render_report(results: Results, sections: Sequence[Section]) -> str:
    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    names = list(dict.fromkeys(name for conditions in results.conditions.values() for name in conditions))
    return template.render(results=results, sections=sections, condition_names=names, version=__version__, show=_show)


def _show(value: object) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(_show, value))
    return f"{value:g}" if isinstance(value, float) else str(value)
