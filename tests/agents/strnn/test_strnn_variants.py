"""The wirings and contexts that the paper compares its module with."""

from dataclasses import replace

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from cbenv_agents.strnn import (  # noqa: E402
    BRIEF_PAPER,
    STRNN,
    ChangeDetector,
    LocalInteractions,
    RecurrentInhibition,
    TiledDetector,
    Wiring,
    draw_sequences,
    train_module,
    watch,
)
from cbenv_agents.strnn.weights import masks  # noqa: E402


def test_wirings_have_the_connections_that_they_name():
    def recurrent(**settings):
        return Wiring(**settings).masks(np.random.default_rng(0))["recurrent"]

    assert recurrent(kind="full").all()
    assert recurrent(kind="random").sum() == recurrent().sum() > 3 * (recurrent(kind="random") & recurrent()).sum()
    assert recurrent(field=3)[8 * 16 + 8, :256].sum() == 25
    assert recurrent(density=0.5).sum() == pytest.approx(recurrent().sum() / 2, rel=0.05)


def test_with_masked_gradients_only_topographic_weights_learn():
    module = STRNN(True, False, 0, Wiring("gradient_masked"))
    with torch.no_grad():
        for weights in module.free.values():
            weights *= 0.02
    before = module.weight("recurrent").detach().numpy()
    train_module("mnemonic", replace(BRIEF_PAPER, steps=2), module=module, progress=False)
    moved, allowed = module.weight("recurrent").detach().numpy() != before, masks()["recurrent"]
    assert before.all()
    assert moved[allowed].any()
    assert not moved[~allowed].any()


def test_local_interactions_reach_only_the_neighbors():
    module, quiet = LocalInteractions(seed=0), torch.zeros(2, 18, 64)
    one_corner = quiet.clone()
    one_corner[0, 0] = 1
    differs = (module(one_corner).hidden[1] != module(quiet).hidden[1]).any(dim=1)
    assert differs.nonzero().ravel().tolist() == [0, 1, 3]
    blanks = draw_sequences(18, np.random.default_rng(0), in_step=9).inhibition.any(axis=2)
    assert (blanks[:, :9] == blanks[:, :1]).all()


def test_recurrent_inhibition_couples_the_tiles_of_one_image_alone():
    module, patches = RecurrentInhibition(seed=0), torch.ones(3, 2, 64)
    other = patches * torch.tensor([1.0, 0])[:, None]
    assert torch.equal(module(patches).hidden[:, 0], module(other).hidden[:, 0])
    module.shares = torch.tensor([0.5, 0.5])
    assert module(patches).hidden[1, 0].sum() < module(other).hidden[1, 0].sum()


def test_watching_in_torch_agrees_with_the_sparse_kernel():
    rng, detector = np.random.default_rng(0), ChangeDetector()
    a, b = rng.random((2, 6, 10)).repeat(8, 1).repeat(8, 2) < 0.5
    held, changed = watch(detector.mnemonic, detector.change, [a, np.zeros_like(a), b])
    assert np.array_equal(held[1] > 0.5, a)
    np.testing.assert_allclose(changed, TiledDetector().every_frame([a, None, b]), atol=2e-3)
    stronger = detector.mnemonic.stimulated(1.1)
    assert torch.allclose(stronger.weight("output"), 1.1 * detector.mnemonic.weight("output"))


@pytest.mark.parametrize("kind", [STRNN, RecurrentInhibition, LocalInteractions])
def test_stimulation_in_the_blanks_alone_leaves_the_image_as_it_was(kind):
    module = kind(log_magnitudes=False, seed=0, start=0.02)
    patches = torch.zeros(3, 9, 64)
    patches[0] = torch.rand(9, 64, generator=torch.Generator().manual_seed(0)).round()
    plain, in_blanks = module(patches), module.stimulated(1.5, blanks_only=True)(patches)
    assert torch.equal(in_blanks.logits[0], plain.logits[0])
    assert not torch.allclose(in_blanks.logits[1:], plain.logits[1:], atol=1e-3)
    if kind is STRNN:  # It alone can go on from a state.
        throughout = module.stimulated(1.5)(patches[1:], hidden=plain.hidden[0])
        assert torch.allclose(in_blanks.logits[1:], throughout.logits, atol=1e-5)


def test_global_noise_announces_an_image_that_the_global_input_would_miss():
    detector, before = ChangeDetector(), np.zeros((160, 200), bool)
    before[:4, :4] = before[16:24, 16:24] = True
    after, blank = before.copy(), np.zeros_like(before)
    after[16:24, 16:24] = False
    quiet, noisy = (watch(detector.mnemonic, detector.change, [before, blank, after], global_noise=n) for n in (0, 0.3))
    assert quiet[1][-1, 20, 20] < 0.5 < noisy[1][-1, 20, 20]
    assert noisy[0][1, 20, 20] > 0.5
