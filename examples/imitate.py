"""From people's gaze to a score: fit a policy to their fixations, and see how well it predicts them on new photos."""

import argparse
from pathlib import Path

import cbenv
from cbenv_agents.rl import train

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--own", nargs=2, metavar=("FIT", "SCORE"), help="two `viewing` folders, in place of interiors")
parser.add_argument("--out", type=Path, default="imitate")
options = parser.parse_args()

if options.own:
    model = train("ChangeBlindness", options.out, imitate="viewing", data=options.own[0])
    suite, held_out = "viewing", {"data": options.own[1]}
else:
    model = train("VisualSearch", options.out, imitate="interiors")  # On its training split.
    suite, held_out = "interiors", {"split": "dev"}

results = cbenv.bench(suite, {"mine": str(model)}, next_fixation=True, out=options.out / "scores", **held_out)
mine, history = results.agents["mine"]["next_ll"], results.baselines["history"]["next_ll"]
print(f"{results}\nIt gets {mine.value:.2f} bits a fixation, where the `history` baseline gets {history.value:.2f}.")
