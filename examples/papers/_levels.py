"""The platformer suite's measures for each object class, level by level."""

from functools import partial

import numpy as np
from tqdm import tqdm

from cbenv.platformer.catalog import PRACTICE, shipped_levels
from cbenv.scoring.suites.platformer.stage import CLASSES, PlatformerStage

VARIANTS = ("normal", "small", "high_jump", "invulnerable")
LEVELS = [name for name in shipped_levels() if name != PRACTICE]


def ratios_by_level(experiment, agent, kind, runs):
    """The "attention" or "relevance" ratio by (level, class, variant). NaN where a level lacks the class."""

    def play(level, variant):
        stage, seeds = (
            PlatformerStage(level, level, variant, {}),
            range(runs * experiment.seed, runs * (experiment.seed + 1)),
        )
        rows = [stage.play(agent, 100 * seed + LEVELS.index(level)).measures for seed in seeds]
        values = np.array([[row[f"{kind}_{tag}"] for tag in CLASSES] for row in rows], float)
        return np.ma.masked_invalid(values).mean(axis=0).filled(np.nan)

    levels = tqdm(experiment.limited(LEVELS[: experiment.size(None, 1)]), kind, disable=None)
    ratios = [[experiment.saved(f"{kind}-{lv}-{v}", partial(play, lv, v)) for v in VARIANTS] for lv in levels]
    return np.transpose(ratios, (0, 2, 1))


def over_levels(ratios):
    return np.ma.masked_invalid(ratios).mean(axis=0).filled(0)
