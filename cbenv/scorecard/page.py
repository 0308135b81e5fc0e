"""The card's files: its page, its figure, and its table."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..files.atomic import write_text
from ..files.tables import write_csv
from ..rendering.embedding import figure_url
from ..rendering.stills import save_figure
from ..scoring.engine.suite import Picture
from ..scoring.report.figures import COLORS, GUIDE, literal
from ..scoring.report.page import for_notebook, render, where_to_find
from .card import CARD, FORMAT, Scorecard

PAGE = "scorecard.html"
FILES = (CARD, PAGE, "scorecard.pdf", "scorecard.svg", "scorecard.csv", "scorecard.tex")

_LONGEST_NAME = 36
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
}


def write_card(card: Scorecard) -> None:
    saved, page, pdf, svg, table, latex = (card.folder / name for name in FILES)
    write_text(saved, card.to_json())  # First, so that the same command can make the others again after a kill.
    write_csv(table, _csv_rows(card), FORMAT)
    write_text(latex, _latex(card))
    figure = skill_and_likeness(card)
    save_figure(figure, pdf)
    save_figure(figure, svg)
    shipped = {name: entry for name, entry in card.shown.items() if name not in card.entries}
    template = Path(__file__).with_name(PAGE)
    write_text(page, render(template, card=card, shipped=shipped, figure=figure_url(figure)))


def summary_of(card: Scorecard) -> str:
    """Give the entries' skill and the figure, as HTML for a notebook."""
    titles, blocks = card.skill_table(card.entries)
    about = [f"skill under protocol {card.protocol}, from 0 for the best blind agent to 1 for the oracle."]
    for name, entry in card.entries.items():
        about.append(f"Overall, {name} has {entry.skill.value or 0:.2f}.")
    return for_notebook(
        title="Scorecard",
        about=" ".join(about + card.remarks(card.entries)),
        titles=titles,
        blocks=blocks,
        pictures=[[Picture("", figure_url(skill_and_likeness(card)))]],
        notes=[*card.saved["notes"], where_to_find("card", card.folder / PAGE)],
    )


def skill_and_likeness(card: Scorecard) -> Figure:
    """Draw a line for each entry, under its track's heading. Beside shipped ones, the card's own are bold."""
    ranking = card.ranking()
    lines = len(card.shown) + len(ranking)
    figure = Figure((8, 0.9 + 0.24 * lines), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    labels = []
    for (heading, entries), color in zip(ranking.items(), COLORS * len(ranking), strict=False):
        labels.append((heading, {"color": color, "fontstyle": "italic"}))
        for name, entry in entries.items():
            for axes, estimate in zip(panels, (entry.skill, entry.likeness), strict=True):
                value, low, high = np.array(estimate[:3], float)
                axes.hlines(len(labels), low, high, color=color)
                axes.plot(value, len(labels), "o", color=color)
            is_bold = card.shipped and name in card.entries
            labels.append((name[-_LONGEST_NAME:], {"fontweight": "bold" if is_bold else "normal"}))

    panels[0].set_yticks(range(lines), [literal(text) for text, _ in labels])
    for label, (_, style) in zip(panels[0].get_yticklabels(), labels, strict=True):
        label.set(**style)
    for axes, title in zip(panels, ("Skill (1 is the oracle)", "Likeness (1 is people)"), strict=True):
        axes.axvline(0, color=GUIDE, linewidth=0.8)
        axes.axvline(1, color=GUIDE, linewidth=0.8)
        axes.set(xlabel=title, ylim=(lines - 0.5, -0.5))
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.tick_params(left=False)
    return figure


def _csv_rows(card: Scorecard) -> Iterator[dict[str, Any]]:
    for name, entry in card.shown.items():
        row = {"entry": name, "protocol": card.protocol, "shipped": name not in card.entries}
        row.update(track=entry.track, is_ranked=entry.is_ranked, seeds=entry.seeds)
        figures = {"skill": entry.skill, "likeness": entry.likeness}
        for task, columns in entry.tasks.items():
            figures |= {f"skill.{task}.{column}": columns[column] for column in columns}
        figures |= {f"likeness.{key}": entry.rows[key] for key in entry.rows}
        for title, estimate in figures.items():
            row |= {title: estimate.value, f"{title}.low": estimate.low, f"{title}.high": estimate.high}
        yield row | {"notes": " ".join(card.remarks({name: entry}))}


def _latex(card: Scorecard) -> str:
    lines = [
        f"% cbenv scorecard, protocol {card.protocol}. Needs booktabs.",
        r"\begin{tabular}{lccc}",
        r"\toprule",
        r"Method & Seeds & Skill & Likeness \\",
    ]
    for heading, rows in card.ranking_table()[1]:
        lines += [r"\midrule", rf"\multicolumn{{4}}{{l}}{{\emph{{{_escaped(heading)}}}}} \\"]
        for name, cells in rows:
            shown = [rf"{cell.value} {{\scriptsize {cell.interval}}}" for cell in cells[:3]]
            lines.append(" & ".join([f"{{{_escaped(name)}}}", *shown]) + r" \\")
    remarks = [f"% {' '.join(remark.split())}" for remark in card.remarks(card.shown)]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", *remarks, ""])


def _escaped(text: str) -> str:
    one_line = " ".join(text.split())
    return re.sub(r"[\\~^<>|&%$#_{}]", lambda found: _LATEX.get(found[0], "\\" + found[0]), one_line)
