"""Learning from an agent: the learner acts, and is fitted to where the teacher would look (DAgger)."""

import copy
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback

from cbenv.core import Agent
from cbenv.playing.adapters import as_agent
from cbenv.playing.agent_loading import load_agent
from cbenv.playing.teacher_forcing import checked_layout
from cbenv.task.gaze_env import gaze_env

_ADVICE = "cbenv_advice"
_DRAWS = 8
"""So many points stand for the teacher's map."""


def new_teacher(agent: Any) -> Agent:
    return load_agent(agent) if isinstance(agent, str) else copy.deepcopy(as_agent(agent))


class Teaching(BaseCallback):
    """Replaces PPO's policy loss and entropy bonus by the log likelihood of the advice. The value is still learned."""

    def _on_training_start(self) -> None:
        self._envs = self.training_env.unwrapped.envs
        self._layouts = list(map(checked_layout, self._envs))
        policy = self.model.policy
        evaluate = policy.evaluate_actions

        def taught(observations: Any, actions: torch.Tensor) -> Any:
            advice = observations.pop(_ADVICE)
            values, log_probabilities, _ = evaluate(observations, actions)
            likelihoods = [policy.action_dist.log_prob(draws) for draws in advice.unbind(1)]
            return values, log_probabilities.detach(), torch.stack(likelihoods).mean(0)

        policy.evaluate_actions = taught

    def _on_rollout_start(self) -> None:
        self._advice: list = []
        self._on_step()

    def _on_step(self) -> bool:
        advice = []
        for env, layout in zip(self._envs, self._layouts, strict=True):
            layout.gaze = gaze_env(env).gaze
            gazes = env.get_wrapper_attr("advice")(_DRAWS)
            advice.append([layout.action_toward(gaze)[0] for gaze in gazes])
        self._advice.append(advice)
        return True

    def _on_rollout_end(self) -> None:
        self.model.rollout_buffer.observations[_ADVICE] = np.array(self._advice[:-1])

    def _on_training_end(self) -> None:
        del self.model.policy.evaluate_actions
