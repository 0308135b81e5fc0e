"""The card's files: its page, its first figure, and its table."""

import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ..files.atomic import write_text
from ..files.tables import write_csv
from ..rendering.stills import save_figure
from ..scoring.bootstrap import Estimate
from ..scoring.engine.suite import Metric, Picture
from ..scoring.engine.table import Block, Cell, cell
from ..scoring.report.figures import plot_url
from ..scoring.report.page import for_notebook, render, where_to_find
from ..scoring.seeds import are_told_apart, probability_of_improvement
from . import card as files
from . import figures
from .card import HEADLINES, LIKENESSES, SKILLS, Scorecard
from .measures import GAZE_LIKENESS, LEAST_SKILL, LIKENESS, ROWS
from .protocol import PROTOCOL, TASKS
from .standing import figure

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
}


def write_card(card: Scorecard) -> None:
    """The JSON comes first, so that the same command can make the others again after a kill."""
    write_text(card.folder / files.CARD, card.to_json())
    write_csv(card.folder / files.TABLE_CSV, _csv_rows(card), files.FORMAT)
    write_text(card.folder / files.TABLE_TEX, _latex(card))
    first = figures.skill_against_likeness(card)
    for name in (files.FIGURE_PDF, files.FIGURE_SVG):
        save_figure(first.figure, card.folder / name)
    page = render(
        Path(__file__).with_name("scorecard.html"),
        card=card,
        shipped={name: entry for name, entry in card.shown.items() if name not in card.entries},
        first_figure=plot_url(first),
        headlines=_table(card, HEADLINES, ["Skill", "Likeness", "Gaze likeness"]),
        skills=_table(card, SKILLS, list(TASKS)),
        likeness=_rows(card, list(LIKENESS)),
        gaze_likeness=_rows(card, list(GAZE_LIKENESS)),
        learning=figures.learning_curves(card),
        improvement=_improvement(card),
        protocol=PROTOCOL,
        least_skill=LEAST_SKILL,
    )
    write_text(card.folder / files.PAGE, page)


def summary_of(card: Scorecard) -> str:
    """The ranking and the first figure, for a notebook."""
    return for_notebook(
        title="Scorecard",
        about=" ".join([f"protocol {PROTOCOL}. This card's own entries are in bold.", *card.remarks(card.entries)]),
        highlighted=card.entries,
        marks=card.marks,
        pictures=[[Picture("", plot_url(figures.skill_against_likeness(card)))]],
        notes=[*card.notes, where_to_find("card", card.folder / files.PAGE)],
        **_table(card, {**HEADLINES, **SKILLS}, ["Skill", "Likeness", "Gaze likeness", *TASKS]),
    )


def _table(card: Scorecard, columns: files.Columns, titles: list[str]) -> dict[str, Any]:
    return {"titles": titles, "blocks": card.blocks(columns)}


def _rows(card: Scorecard, keys: list[str]) -> dict[str, Any]:
    table = _table(card, {key: LIKENESSES[key] for key in keys}, [ROWS[key].title for key in keys])
    return table | {"pictures": figures.beside_people(card, keys)}


def _improvement(card: Scorecard) -> dict[str, Any]:
    """Only whole entries of one track compare."""
    methods = card.ranking().get(files.RANKED, {})
    scores = {name: np.array([entry.tasks[task].seeds for task in TASKS]) for name, entry in methods.items()}
    cells = dict.fromkeys(product(scores, scores), Cell("", ""))
    for one, other in cells:
        if one != other:
            estimate = probability_of_improvement(scores[one], scores[other])
            has_seeds = max(len(scores[one][0]), len(scores[other][0])) > 1
            shown = cell(estimate if has_seeds else estimate._replace(low=None), Metric("", "{:.2f}", ""))
            cells[one, other] = shown._replace(is_clear=are_told_apart(scores[one], scores[other]))
    rows = [(one, [cells[one, other] for other in scores]) for one in scores]
    return {"titles": list(scores), "blocks": [Block("", rows)]}


def _csv_rows(card: Scorecard) -> Iterator[dict[str, Any]]:
    for name, entry in (item for group in card.ranking().values() for item in group.items()):
        row = {"entry": name, "protocol": PROTOCOL, "shipped": name not in card.entries}
        row |= {key: getattr(entry, key) for key in ("track", "partial", "seeds", "over_budget", "learned_from_people")}
        named = [*HEADLINES.items(), *((f"skill.{task}", of) for task, of in SKILLS.items())]
        for title, of in [*named, *((f"likeness.{key}", of) for key, of in LIKENESSES.items())]:
            parts = figure(of(entry) or Estimate(None))
            row |= {title: parts["value"], f"{title}.low": parts["low"], f"{title}.high": parts["high"]}
        yield row | {"notes": " ".join(card.remarks({name: entry}))}


def _latex(card: Scorecard) -> str:
    lines = [f"% cbenv scorecard, protocol {PROTOCOL}. Needs booktabs.", r"\begin{tabular}{lccc}", r"\toprule"]
    lines.append(r"Method & Skill & Likeness & Gaze likeness \\")
    for heading, rows in card.blocks(HEADLINES):
        lines += [r"\midrule", rf"\multicolumn{{4}}{{l}}{{\emph{{{heading}}}}} \\"]
        for name, cells in rows:
            shown = [
                rf"{score.value} {{\scriptsize {score.interval}}}" if score.interval else score.value for score in cells
            ]
            lines.append(" & ".join([f"{{{_escaped(name + card.marks(name))}}}", *shown]) + r" \\")
    remarks = [f"% {' '.join(remark.split())}" for remark in card.remarks(card.shown)]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", *remarks, ""])


def _escaped(text: str) -> str:
    return re.sub(r"[\\~^<>|&%$#_{}]", lambda found: _LATEX.get(found[0], "\\" + found[0]), " ".join(text.split()))
