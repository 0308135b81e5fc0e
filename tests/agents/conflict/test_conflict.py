import runpy
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.vision import saliency_model
from cbenv_agents import SaliencySearcher
from cbenv_agents.conflict import (
    BCM,
    BorderOwnership,
    Conflict,
    GeneralizedHebbian,
    Hebbian,
    Layer,
    OrientationMap,
    ProtoObjectSaliency,
    Synapses,
    TwoNeurons,
    map_similarity,
    pinwheel_density,
    pinwheels,
)
from cbenv_agents.conflict.proto_objects import average_fields

plain = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/plain_conflict.py"))
REFERENCES = [
    (Conflict(0.05), "conflict"),
    *((Conflict(0.05, **{part: False}), "conflict") for part in ("spreading", "unlearning", "timescales")),
    (Hebbian(0.05), "hebbian"),
    (GeneralizedHebbian(0.05), "generalized_hebbian"),
    (BCM(0.05, 0.4, 0.1), "bcm"),
]


def sparse(rng, count):
    return (rng.random(count) * (rng.random(count) < 0.6)).astype(np.float32)


@pytest.mark.slow
@pytest.mark.parametrize(("rule", "name"), REFERENCES, ids=str)
def test_each_rule_matches_plain_numpy(rule, name):
    rng = np.random.default_rng(0)
    links = Synapses(rng.random((12, 20)) < 0.6, total=1.5, start=0.4)
    reference, start = plain["PlainSynapses"](links), links.dense()
    for _ in range(150):
        activities = sparse(rng, 20), sparse(rng, 12), sparse(rng, 12) ** 3
        rule.update(links, *activities)
        plain[name](rule, reference, *activities)
    assert np.abs(links.dense() - start).max() > 0.05
    np.testing.assert_allclose(links.dense(), reference.weights, atol=1e-4)


@pytest.mark.slow
def test_a_layer_and_its_inhibition_match_plain_numpy():
    rng = np.random.default_rng(0)
    inhibition, excitation = (Synapses(rng.random((30, 30)) < 0.3, total) for total in (2, 0.3))
    layer, reference = Layer(inhibition, excitation), plain["PlainSynapses"](inhibition)
    activity, thresholds = np.zeros(30), np.full(30, 0.04)
    for _ in range(40):
        forward, back, noise = sparse(rng, 30), sparse(rng, 30), layer.noise(rng)
        lateral = excitation.dense() @ activity
        activity, inhibited, thresholds = plain["step"](
            forward, lateral, back, noise, reference.weights, thresholds, 0.5
        )
        np.testing.assert_allclose(layer.step(forward, back, noise), activity, atol=1e-5)
        layer.learn_inhibition()
        plain["learn_inhibition"](reference, activity, inhibited)
    np.testing.assert_allclose(layer.thresholds, thresholds, atol=1e-5)
    np.testing.assert_allclose(inhibition.dense(), reference.weights, atol=1e-5)


def test_feedback_alone_drives_nothing():
    layer = Layer(Synapses(~np.eye(2, dtype=bool)))
    assert layer.step([0, 0.5], [9, 0.4], [0, 0]).tolist() == pytest.approx([0, 0.6])
    with pytest.raises(cbenv.InputError, match="each of 2 neurons"):
        layer.step([1, 1, 1], None, [0, 0])


@pytest.mark.parametrize("seed", range(3))
def test_only_conflict_learning_gives_each_neuron_its_own_input(seed):
    networks = TwoNeurons(Conflict(), seed), TwoNeurons(Hebbian(), seed)
    for network in networks:
        network.train(40, progress=False)
    assert networks[0].state == "2SL-Desired"
    assert np.sort(networks[0].feedback.weights) == pytest.approx([0, 0, 1, 1], abs=0.02)
    assert networks[1].feedback.weights.min() > 0.1


@pytest.mark.slow
def test_border_cells_learn_where_the_figure_is():
    network, disc = BorderOwnership(side=22), np.hypot(*np.ogrid[-10.5:11, -10.5:11]) < 5
    assert np.ptp(network.inner_polarities(), axis=2).max() < 1e-6
    network.train(400, progress=False)
    assert network.share_right(disc) > 0.8
    stack = np.array([disc, np.roll(disc, 3, axis=1)], np.float32)
    assert np.array_equal(network.assign(stack), [network.assign(image) for image in stack])
    # Of a vertical pair, the first kind hears from the left and the second from the right.
    left, right = average_fields(network)["feedback"][:2]
    assert left[:, :7].sum() > 2 * left[:, 8:].sum()
    assert right[:, 8:].sum() > 2 * right[:, :7].sum()


@pytest.mark.parametrize("rule", [Conflict(), Hebbian(0.003)], ids=["conflict", "hebbian"])
def test_both_rules_grow_a_smooth_selective_map(rule):
    network = OrientationMap(rule, side=20)
    network.train(3000, progress=False)
    angles, fits = network.preferences()
    assert fits.mean() > 0.75
    assert map_similarity(angles[1:], angles[:-1]) > 0.5
    assert np.histogram(angles, 4, (0, np.pi))[0].min() > 40


def test_a_sweeping_line_moves_a_pixel_at_a_time_until_it_has_left(monkeypatch):
    network, places = OrientationMap(side=20, sweeps=True), []
    monkeypatch.setattr(network, "_show", lambda across, rng: places.append(across))
    for seed in range(10):
        places.clear()
        network.present(np.random.default_rng(seed))
        np.testing.assert_allclose(abs(np.diff(places, axis=0)), 1, atol=1e-6)
        assert min(places[-1].max(), -places[-1].min()) <= 1  # Hardly any of the field lies beyond it.


def test_a_map_is_not_resumed_with_the_other_kind_of_line(tmp_path):
    OrientationMap(side=8).train(1, tmp_path / "map.npz", progress=False)
    with pytest.raises(cbenv.InputError, match="sweeps"):
        OrientationMap(side=8, sweeps=True).load(tmp_path / "map.npz")


def test_a_random_field_of_one_wavelength_has_pi_pinwheels():
    """Wolf & Geisel's result for Gaussian fields."""
    rng, (y, x) = np.random.default_rng(0), np.mgrid[:300, :300]
    waves = (
        np.exp(2j * np.pi * ((x * np.cos(a) + y * np.sin(a)) / 20 + rng.random()))
        for a in rng.uniform(0, 2 * np.pi, 80)
    )
    assert pinwheel_density(np.angle(sum(waves)) / 2) == pytest.approx(np.pi, rel=0.08)
    assert pinwheels(np.angle(x - 100.5 + 1j * (y - 50.5)) / 2).tolist() == [[100.5, 50.5]]


def test_training_resumes_to_the_same_weights(tmp_path):
    whole, first, second = (BorderOwnership(side=16) for _ in range(3))
    whole.train(6, progress=False)
    first.train(3, tmp_path / "net.npz", progress=False)
    second.train(6, tmp_path / "net.npz", progress=False)
    assert np.array_equal(whole.feedback.weights, second.feedback.weights)
    assert not np.array_equal(whole.feedback.weights, first.feedback.weights)
    with pytest.raises(cbenv.InputError, match="choose another file"):
        BorderOwnership(Hebbian(), side=16).train(9, tmp_path / "net.npz")
    (tmp_path / "mine.npz").write_text("mine")
    with pytest.raises(cbenv.InputError, match="not a readable"):
        whole.train(7, tmp_path / "mine.npz")


def test_proto_objects_are_insides_and_not_edges():
    image = np.full((240, 320, 3), 90, np.uint8)
    image[40:90, 200:250] = image[:, :60] = 200
    saliency = ProtoObjectSaliency()(image)
    row, column = np.unravel_index(saliency.argmax(), saliency.shape)
    assert (column, row) == pytest.approx((225, 65), abs=12)
    assert saliency[120:, :120].max() < 0.5
    assert not saliency_model("proto_object")(np.full((9, 200, 3), 128, np.uint8)).any()


def test_any_agent_takes_it_by_name():
    episode = cbenv.run(SaliencySearcher("proto_object"), gym.make("cbenv/VisualSearch-v1", max_saccades=3), seed=0)
    assert len(episode.scanpath) > 1
