"""The `pretrained` policy, which reads its views with a frozen network."""

from dataclasses import replace

import gymnasium as gym

from cbenv.wrappers import GazeGrid

from ...backbone import DINOV2, backbone_source
from ..bare_network import cue_keys
from ..interface import FINDING_CHANGES, Policy, SB3Policy, check_has_retina, held_for_a_cycle
from ..memory import kept_share
from .features import NumpyHeadNetwork
from .wrappers import PretrainedFeatures


class PretrainedPolicy(Policy):
    """A small head on a frozen network's features. It also knows the path so far, and any target.

    The head is the `memory` policy's network with further channels: 16 learned from the features, and each cell's
    cosine similarity to the fixated cell, to earlier fixations and to any target.
    """

    remembers = True
    bare_network = NumpyHeadNetwork

    backbone = DINOV2
    """A model's name on Hugging Face, or a folder with its files.

    It is refused if it lacks any weight but the pooler's. Its input has the levels that its own image processor gives,
    or ImageNet's if a folder has no processor's file. A process reads it only once.

    A saved policy names a folder by its path within the working folder, or else by its last part. It seeks that in each
    folder that holds the policy, and then in the working folder.
    """
    tunes_embedding = True
    """If not, the layer that reads the features stays as `--start` has it. A few images would overfit that."""
    _recipe = replace(
        FINDING_CHANGES,
        steps=4096,
        envs=8,
        steps_an_update=128,
        batch_size=32,
    )
    """It is short, since each new view costs a pass of the backbone."""

    @classmethod
    def wrap(cls, env: gym.Env) -> gym.Env:
        check_has_retina(env)
        wrapper = PretrainedFeatures(
            held_for_a_cycle(env),
            backbone_source(cls.backbone),
            kept_share(env),
            cue_keys(env.observation_space),
        )
        return GazeGrid(wrapper, wrapper.memory_grid)

    @classmethod
    def sb3_policy(cls, env: gym.Env) -> SB3Policy:
        from .policy import HeadPolicy

        return HeadPolicy, {"cues": cue_keys(env.observation_space), "tunes_embedding": cls.tunes_embedding}
