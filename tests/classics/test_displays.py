"""The classic displays are as their papers give them."""

import cv2
import gymnasium as gym
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import cbenv

HOLD = np.zeros(2, np.float32)


def shown(env):
    return env.screen().repeat(4, axis=0).repeat(4, axis=1)


def blobs(image, ground):
    """Each one's (left, top, width, height), and the color at its corner."""
    boxes = cv2.connectedComponentsWithStats((image != ground).any(axis=2).astype(np.uint8), connectivity=4)[2][1:, :4]
    return boxes, [tuple(image[top, left].tolist()) for left, top, _, _ in boxes]


@pytest.mark.parametrize("scene", range(12))
def test_a_sample_a_blank_a_mask_and_a_probe(scene):
    env = gym.make("cbenv/ChangeDetection-v1", step_ms=500).unwrapped
    info = env.reset(options={"scene": scene})[1]
    sample, blank, mask, probe = shown(env), *((env.step(HOLD), shown(env))[1] for _ in range(3))
    boxes, colors = blobs(sample, 127)
    assert len(set(colors)) == len(boxes) == info["set_size"] and (boxes[:, 2:] == 20).all()
    assert pdist(boxes[:, :2]).min() >= 58 and (abs(boxes[:, :2] + 10 - (512, 384)) <= (128, 92)).all()
    assert (blank == 127).all() and np.array_equal(blobs(mask, 127)[0], boxes)
    (box,), (color,) = blobs(probe, 127)
    assert (color not in colors) if info["change"] else color == colors[boxes.tolist().index(box.tolist())]


def test_an_answer_counts_only_once_the_probe_has_been_seen():
    env = gym.make("cbenv/ChangeDetection-v1", time_cost_per_s=0)
    env.reset(options={"change": True})
    steps = [env.step(np.float32([0, 0, 0, 1])) for _ in range(7)]
    assert [(reward, ended) for _, reward, ended, _, _ in steps] == [(0, False)] * 6 + [(1, True)]
    assert steps[-1][4]["rt_ms"] == 250
    with pytest.raises(cbenv.InputError, match="would skip screens"):
        gym.make("cbenv/ChangeDetection-v1", step_ms=600)


@pytest.mark.parametrize("scene", range(24))
def test_an_array_has_its_items_and_the_target_only_if_present(scene):
    env = gym.make("cbenv/SearchArray-v1").unwrapped
    seen, info = env.reset(options={"scene": scene})
    boxes, _ = blobs(image := shown(env), 0)
    assert len(boxes) == info["set_size"] and (abs(boxes[:, :2] + boxes[:, 2:] / 2 - (512, 384)) < 22.5 * 14).all()
    assert {tuple(sorted(box[2:])) for box in boxes} == {(44, 76) if info["kind"] == "configuration" else (28, 100)}
    # The target's picture is found in the display, to the last pixel, just where it is present.
    mismatch = cv2.matchTemplate(image, seen["target"], cv2.TM_SQDIFF).min() / seen["target"].size
    assert (mismatch < 1) == (info["presence"] == "present")
    assert env.step(np.float32([0, 0, 0, 1]))[1] == pytest.approx(1 if mismatch < 1 else -1, abs=0.01)
