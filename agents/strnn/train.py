"""`python -m cbenv_agents.strnn.train`: train both modules, and write their weights.

It prints these mean squared errors, on 20,000 new sequences of the paper's kind:

| | Mnemonic | Change | Paper |
| --- | --- | --- | --- |
| All frames | under 0.001% | 0.13% | 1.7% and 1.6% |
| After 200 blanks | under 0.001% | under 0.001% | |
| A change to a random patch | under 0.001% | 1.4% | |
| Non-zero recurrent weights | 1.5% | 1.5% | 2.9% |
"""

from dataclasses import replace
from pathlib import Path

import click

from cbenv.core import commands, limited_threads
from cbenv.files.claims import claimed_file

from .weights import Weights


@click.command(cls=commands.Command)
@click.option("--out", type=Path, required=True, help="The folder for weights.npz and the checkpoints.")
@click.option(
    "--recipe",
    type=click.Choice(["ours", "paper"]),
    default="ours",
    show_default=True,
)
@click.option("--steps", type=click.IntRange(1), help="Batches for each module.  [default: the recipe's]")
@click.option(
    "--test-sequences",
    type=click.IntRange(1),
    default=20_000,
    show_default=True,
)
@commands.seed
@commands.overwrite
def main(
    out: Path,
    recipe: str,
    steps: int | None,
    test_sequences: int,
    seed: int,
    overwrite: bool,
) -> None:
    """Train the st-RNN's mnemonic and change modules. The same command resumes after an interruption."""
    from .training import PAPER, TASKS, Recipe, measure, train_module  # Here, so that --help needs no torch.

    chosen = PAPER if recipe == "paper" else Recipe()
    if steps:
        chosen = replace(chosen, steps=steps)
    command = f"python -m cbenv_agents.strnn.train --recipe {recipe} --steps {chosen.steps} --seed {seed}"

    file = out / "weights.npz"
    modules = {}
    with claimed_file(file, overwrite), limited_threads():
        for task in TASKS:
            checkpoint = out / f"{task}.pt"
            if overwrite:
                checkpoint.unlink(missing_ok=True)
            modules[task] = train_module(task, chosen, seed, checkpoint)
        mnemonic, change = (module.to_weights() for module in modules.values())
        Weights(mnemonic, change, command).save(file)

    click.echo(f"Wrote {file}. On {test_sequences:,} new sequences:")
    for task, module in modules.items():
        for name, value in measure(module, task, test_sequences).items():
            click.echo(f"  {task:9} {name:36} {value:7.3%}")


if __name__ == "__main__":
    main()
