"""The pictures in the report of any task."""

from collections.abc import Mapping

from ...engine.suite import Metric, Scores, Section
from ...report.curves import Curve, curves
from .conditions import Design


def by_condition(design: Design, metrics: Mapping[str, Metric], rows: Mapping[str, Scores]) -> list[Section]:
    """A section for each factor, with a plot for each metric."""
    sections = []
    for factor in design.factors:
        levels = {level: ending for name, level, ending in design.levels() if name == factor}
        plots = [
            Curve(
                {level: f"{key}.{ending}" for level, ending in levels.items()},
                factor,
                own.title,
                "",
                "%" in own.template,
            )
            for key, own in metrics.items()
        ]
        sections.append(Section(f"By {factor}", "Bars are 95% intervals.", [[curves(plots, rows)]]))
    return sections
