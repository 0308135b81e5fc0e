"""What the scripts in this folder share: their options, their saved progress, and their two files.

The JSON has `format`, the options, `notes` and `findings`. A finding has `claim`, `central`, `paper`, `ours`, `nulls`,
`null_fails`, `verdict`, `holds`, `lacks` and `cause`.
"""

import argparse
import json
import shutil
import sys
from _central import CENTRAL
from functools import cached_property
from pathlib import Path

from matplotlib import rcParams
from matplotlib.figure import Figure

import cbenv
from cbenv.files.atomic import atomic_path, refuse_to_replace, write_text

rcParams.update({"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False, "font.size": 9})
rcParams.update({"axes.titlesize": 10, "legend.fontsize": 8})


def _explain(kind, error, trace):
    """A user's mistake is one line, and status 2."""
    if isinstance(error, ModuleNotFoundError) and error.name in ("torch", "pingouin"):
        error = cbenv.InputError(f'{error.name} is not installed; run pip install "cbenv[papers]"')
    if not isinstance(error, cbenv.InputError):
        return sys.__excepthook__(kind, error, trace)
    print(f"Error: {error}", file=sys.stderr)
    sys.exit(2)


sys.excepthook = _explain


class Experiment:
    """`options` are further ones for the script, each with its help."""

    def __init__(self, description, **options):
        parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
        parser.add_argument("--quick", action="store_true", help="a tiny run, whose findings mean nothing")
        parser.add_argument("--limit", type=int, help="at most this many scenes, levels or partly trained networks")
        parser.add_argument("--seed", type=int, default=0)
        parser.add_argument("--out", type=Path, default="results/papers", help="the folder to write")
        parser.add_argument("--overwrite", action="store_true", help="replace earlier findings, and start afresh")
        for option, text in options.items():
            parser.add_argument(f"--{option}", help=text)
        self.options = parser.parse_args()
        self.quick, self.seed, self.findings, self.notes = self.options.quick, self.options.seed, [], {}
        self._path = self.options.out / f"{Path(sys.argv[0]).stem}.json"
        if self.seed < 0:
            parser.error("--seed must be 0 or more")
        if self.options.limit is not None and self.options.limit < 4:
            parser.error("--limit must be 4 or more")
        for path in (self._path, self._path.with_suffix(".png")):
            refuse_to_replace(path, self.options.overwrite)
        if self.quick:
            print("This is a quick run, so its verdicts mean nothing.")

    @cached_property
    def work(self):
        """The folder for saved progress. It is emptied only at its first use, so a mistyped input costs nothing."""
        name = f"{self._path.stem}-{self.seed}" + ("-quick" if self.quick else "")
        folder = self.options.out / "work" / cbenv.__version__ / name  # Another release's parts mean something else.
        if self.options.overwrite and folder.exists():
            shutil.rmtree(folder)
        return folder

    def size(self, full, quick):
        return quick if self.quick else full

    def limited(self, units):
        return units[: self.options.limit]

    def saved(self, name, compute):
        """A part of the work, as plain lists and numbers. The same command goes on from the parts that are done."""
        path = self.work / f"{name}.json"
        if not path.exists():
            write_text(path, json.dumps(compute(), default=lambda value: value.tolist()))
        return json.loads(path.read_text(encoding="utf-8"))

    def find(self, claim, paper, ours, nulls, *, lacks=None, cause=None):
        """`ours`, each of `nulls` and `cause` are `Result`s. `lacks` names the data for which ours is a stand-in.

        `cause` is an experiment on why the claim does not hold.
        """
        if not nulls and not lacks:
            raise ValueError(f"{claim!r} has no null")
        null_fails = not any(null.passes for null in nulls.values()) if nulls else None
        if lacks:
            verdict = "untestable"
        elif ours.passes:
            verdict = "holds" if null_fails else "inconclusive"
        else:
            verdict = "inconclusive" if ours.is_open else "fails"
        is_explained = verdict != "holds" and cause is not None and cause.passes
        self.findings.append(
            {
                "claim": claim,
                "central": claim in CENTRAL.get(self._path.stem.partition("_")[0], {}),
                "paper": paper,
                "ours": ours.text,
                "nulls": {name: null.text for name, null in nulls.items()},
                "null_fails": null_fails,
                "verdict": verdict,
                "holds": verdict == "holds",
                "lacks": lacks,
                "cause": cause.text if is_explained else None,
            }
        )
        print(f"{verdict.upper()}: {claim}. Paper: {paper}. Ours: {ours.text}.")
        for name, null in nulls.items():
            print(f"    The null, {name}, {'MEETS' if null.passes else 'does not meet'} the rule: {null.text}.")
        if lacks:
            print(f"    We lack {lacks}.")
        if cause and verdict != "holds":
            print(f"    {'Cause' if is_explained else 'Not the cause'}: {cause.text}.")

    def note(self, name, text):
        """A measurement that is no claim of the paper's."""
        self.notes[name] = text
        print(f"{name}: {text}.")

    def figure(self, rows, columns, width=10, row_height=2.7, **settings):
        self._figure = Figure(figsize=(width, rows * row_height), layout="constrained")
        return self._figure.subplots(rows, columns, **settings)

    def finish(self):
        with atomic_path(self._path.with_suffix(".png")) as partial:
            self._figure.savefig(partial, dpi=100)
        record = {"format": 1, "seed": self.seed, "quick": self.quick, "limit": self.options.limit}
        record |= {"findings": self.findings, "notes": self.notes}
        write_text(self._path, json.dumps(record, indent=2, ensure_ascii=False) + "\n")
        print(f"Wrote {self._path} and its figure.")


def listed(values, style=".2f"):
    """`name value, ...` for a mapping, or just the values."""
    if isinstance(values, dict):
        return ", ".join(f"{name} {value:{style}}" for name, value in values.items())
    return ", ".join(f"{value:{style}}" for value in values)


def p_text(p):
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def show_image(axes, image, title="", **style):
    axes.imshow(image, **{"cmap": "gray_r", "vmin": 0, "vmax": 1} | style)
    axes.set(xticks=[], yticks=[], title=title)
    axes.spines[:].set(visible=True, color="0.7")
