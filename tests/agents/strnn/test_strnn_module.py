"""The torch module and its training."""

from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import cbenv
from cbenv.scenes.sources import open_scenes
from cbenv.vision import Retina, itti_koch
from cbenv_agents import strnn
from cbenv_agents.strnn import TiledDetector, Weights, draw_sequences, global_inhibition, train
from cbenv_agents.strnn.searcher import binarise

torch = pytest.importorskip("torch")
training = pytest.importorskip("cbenv_agents.strnn.training")


def test_the_module_follows_its_equations():
    weights, (shown, inhibition, _) = Weights.load().mnemonic, draw_sequences(5, np.random.default_rng(0))
    activity = strnn.STRNN.from_weights(weights)(torch.from_numpy(shown), torch.from_numpy(inhibition))
    rates = np.zeros((5, 320))
    for x, g in zip(shown, inhibition, strict=True):
        rates = np.maximum(0, np.tanh(rates @ weights.recurrent + x @ weights.input + g @ weights.inhibition))
    np.testing.assert_allclose(activity.hidden[-1].detach(), rates, atol=1e-3)
    np.testing.assert_allclose(
        activity.output[-1].detach(), 1 / (1 + np.exp(-rates @ weights.output - weights.bias)), atol=1e-3
    )


@pytest.mark.slow
def test_the_shipped_modules_beat_the_papers_errors():
    detector = strnn.ChangeDetector()
    for task in training.TASKS:
        errors = training.measure(getattr(detector, task), task, count=2000)
        assert errors["error"] <= 0.01
        assert errors["error after 200 blanks"] <= 0.03
        assert errors["error on a change to a random patch"] < 0.04
    assert f"--recipe ours --steps {strnn.Recipe().steps} " in Weights.load().made_by


def test_a_lesion_cuts_what_it_names_in_a_copy():
    intact = strnn.ChangeDetector().mnemonic
    before = intact.to_weights()
    cut = intact.lesioned("EI", "global", units=[300]).to_weights()
    expected = before.recurrent.copy()
    expected[:256, 256:] = expected[300] = 0
    assert np.array_equal(cut.recurrent, expected)
    assert not cut.inhibition.any()
    assert np.array_equal(intact.to_weights().recurrent, before.recurrent)
    assert training.measure(intact.lesioned("EE"), "mnemonic", count=200)["error"] > 0.1


@pytest.mark.parametrize("source", ["generated", "cb-database"])
def test_the_fast_path_matches_torch_on_a_whole_image(source, data):
    size = (256, 192) if source == "generated" else (1024, 768)
    pair = (cbenv.GeneratedScenes() if source == "generated" else open_scenes(data(source))).pair(2, size)
    retina, gaze = Retina(size, noise=0, display_size=size), np.argwhere(pair.mask).mean(axis=0)[::-1]
    a, b = (binarise(itti_koch(retina.view(image, gaze))) for image in (pair.a, pair.b))

    frames = np.stack([a, 0 * a, 0 * a, b]).astype(np.float32)
    tiles = torch.nn.functional.unfold(torch.from_numpy(frames)[:, None], 8, stride=4).transpose(1, 2)
    inhibition = torch.from_numpy(np.stack([global_inhibition(frame) for frame in frames]))[:, None]
    detector = strnn.ChangeDetector()
    with torch.no_grad():
        outputs = torch.cat([detector(part, inhibition)[1].output[-1] for part in tiles.split(4096, dim=1)]).T
    total, cover = (
        torch.nn.functional.fold(part, a.shape, 8, stride=4)[0] for part in (outputs, torch.ones_like(outputs))
    )

    fast = TiledDetector()([a, None, None, b])
    assert (fast > 0.5).sum() > 100
    np.testing.assert_allclose(fast, total / cover, atol=1e-3, rtol=0)


def test_sequences_hold_the_last_image_through_blanks():
    sequences = draw_sequences(4000, np.random.default_rng(0))
    is_image = sequences.inhibition.any(axis=2)
    assert is_image[1:].mean() == pytest.approx(0.5, abs=0.02)
    assert not sequences.shown[~is_image].any()
    assert np.array_equal(sequences.held[is_image], sequences.shown[is_image])
    assert not sequences.changed[~is_image].any()
    assert sequences.held[0].mean() == pytest.approx(0.55, abs=0.02)


@pytest.mark.slow
def test_a_short_run_learns_and_prunes():
    module = strnn.train_module("mnemonic", strnn.Recipe(steps=150, batch=32), progress=False)
    errors = training.measure(module, "mnemonic", count=200)
    assert errors["error"] < 0.1  # Guessing gives 0.25.
    assert errors["recurrent weights"] <= strnn.Recipe().keep[1]


def test_the_papers_recipe_keeps_the_signs_and_prunes_nothing():
    weights = strnn.train_module("change", replace(strnn.PAPER, steps=3), progress=False).to_weights()
    assert np.mean(weights.recurrent != 0) == pytest.approx(0.197, abs=0.001)
    assert weights.recurrent[:256].max() == pytest.approx(0.22, abs=0.002) == -weights.recurrent[256:].min()


def test_interrupted_training_resumes_to_the_same_weights(tmp_path, monkeypatch):
    recipe, checkpoint, learn = strnn.Recipe(steps=12, batch=8), tmp_path / "change.pt", training._learn
    whole = strnn.train_module("change", recipe, progress=False).to_weights()
    steps = []

    def interrupted_once(*arguments):
        steps.append(arguments[4])
        if steps == list(range(8)):
            raise KeyboardInterrupt
        return learn(*arguments)

    monkeypatch.setattr(training, "_CHECKPOINT_EVERY", 5)
    monkeypatch.setattr(training, "_learn", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        strnn.train_module("change", recipe, checkpoint=checkpoint, progress=False)
    resumed = strnn.train_module("change", recipe, checkpoint=checkpoint, progress=False).to_weights()
    assert steps[8] == 5
    assert all(map(np.array_equal, whole, resumed))
    with pytest.raises(cbenv.InputError, match="another seed"):
        strnn.train_module("change", recipe, seed=1, checkpoint=checkpoint)


def test_the_command_writes_weights_that_the_searcher_takes(tmp_path):
    command = ["--out", str(tmp_path), "--steps", "4", "--test-sequences", "20"]
    assert CliRunner().invoke(train.main, command).exit_code == 0
    assert cbenv.load_agent(f"strnn,weights={tmp_path / 'weights.npz'}").weights.endswith("weights.npz")
    assert CliRunner().invoke(train.main, command).exit_code == 2
