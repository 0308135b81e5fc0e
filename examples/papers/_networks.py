"""The partly trained mnemonic modules of the st-RNN paper's figures 5 and 6."""

from dataclasses import replace

from cbenv_agents.strnn import BRIEF_PAPER, PAPER, RecurrentInhibition, train_module


def partly_trained(experiment):
    """Such networks differ a good deal, so there are twelve. They start from the paper's weights."""
    recipe, modules = replace(BRIEF_PAPER, steps=experiment.size(400, 4), start=PAPER.start), []
    for seed in experiment.limited(range(experiment.seed, experiment.seed + experiment.size(12, 1))):
        module = RecurrentInhibition(False, seed, recipe.start)
        modules.append(train_module("mnemonic", recipe, seed, experiment.work / f"{seed}.pt", module=module))
    return modules
