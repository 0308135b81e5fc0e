"""Each example runs, briefly. tests/test_papers.py has those in examples/papers."""

import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"
BRIEF_RUNS = {
    "cleanrl_style.py": ("--steps 256 --pairs 2", "mine", "torch"),
    "custom_experiment.py": ("", "fixations", None),
    "custom_network.py": ("--steps 1", "model.zip", "stable_baselines3"),
    "custom_policy.py": ("", "hit", None),
    "custom_task.py": ("", "fixations", None),
    "fixed_gaze.py": ("--levels 1 --runs 1", "The best fixed gaze", None),
    "foveated_atari.py": ("--steps 64", "breakout.mp4", "ale_py"),
    "frozen_lake.py": ("", "c: 0.55 Rels", None),
    "gaze_across_variants.py": ("--seeds 1 --steps 1 --levels 1 --runs 1", "seed 0", "stable_baselines3"),
    "gaze_and_relevance.py": ("--levels 1", "fixed (0.4, 0.4)", None),
    "observer_ablations.py": ("--trials 24", "no capture", None),
    "record_video.py": ("--episodes 1", "The videos are in", "moviepy"),
    "recurrent_ppo.py": ("--steps 64 --episodes 2", "of 2 changes", "sb3_contrib"),
    "scorecard.py": ("--seeds 1 --steps 1 --limit 1", "stock PPO is not ranked", "stable_baselines3"),
    "staring.py": ("--limit 3", "VisualSearchHard, free", None),
    "stock_ppo.py": ("--steps 64 --limit 2", "Skill", "stable_baselines3"),
    "sweep.py": ("--pairs 2 --jobs 1", "Noise growth 0.4: difference", None),
    "torch_policy.py": ("--episodes 20", "in the last", "torch"),
}
ON_GAZE = {"human_eye.py", "imitate.py", "retina_cost.py", "reward_or_people.py"}
"""tests/agents/rl/test_imitation.py runs these."""
NETWORKS = {"recurrent_network.py"}
"""tests/agents/rl/test_stateful.py trains this."""
NAMES = sorted({path.name for path in EXAMPLES.glob("*.py")} - ON_GAZE - NETWORKS)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_example_runs(name, tmp_path):
    options, expected, package = BRIEF_RUNS[name]
    if package:
        pytest.importorskip(package)
    command = [sys.executable, EXAMPLES / name, *options.split()]
    assert expected in subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True, check=True).stdout
    if name == "record_video.py":
        assert (tmp_path / "videos/rl-video-episode-0.mp4").stat().st_size > 10_000


@pytest.mark.slow
def test_the_custom_policy_is_short_and_plays_the_same_from_the_command_line(cli):
    example = EXAMPLES / "custom_policy.py"
    assert len(example.read_text().splitlines()) < 30
    from_python = subprocess.run([sys.executable, example], capture_output=True, text=True, check=True).stdout
    assert from_python in cli("run", "ChangeBlindness", "--agent", f"{example}:CautiousSearcher").stdout
