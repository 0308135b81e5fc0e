"""A policy for Stable-Baselines3 whose network gives the logits and the value itself."""

from typing import Any

from cbenv.core import needs_extra

with needs_extra("train"):
    from stable_baselines3.common.policies import MultiInputActorCriticPolicy
    from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
    from torch import Tensor

Tensors = dict[str, Tensor]
"""A batch of observations."""


class MapPolicy(MultiInputActorCriticPolicy):
    """An SB3 policy whose `network` gives one row: the cells' logits, then any buttons' logits, then the value."""

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        lr_schedule: Any,
        *,
        network: type[BaseFeaturesExtractor] | None = None,
        network_settings: dict | None = None,
        **settings: Any,
    ):
        counts = list(getattr(action_space, "nvec", []))
        if hasattr(action_space, "n"):
            counts = [int(action_space.n)]
        # When a policy is saved without its model, SB3 stores these two, and gives them back here.
        settings.setdefault("features_extractor_class", network)
        settings.setdefault("features_extractor_kwargs", {"counts": counts, **(network_settings or {})})
        settings.update(net_arch=[], normalize_images=False)
        super().__init__(observation_space, action_space, lr_schedule, **settings)

    def _build(self, lr_schedule: Any) -> None:
        self._build_mlp_extractor()
        self.optimizer = self.optimizer_class(
            self.parameters(),
            lr=lr_schedule(1),
            **self.optimizer_kwargs,
        )

    def action_net(self, rows: Tensor) -> Tensor:
        """Pick out the logits, where SB3's own policy has a layer."""
        return rows[:, :-1]

    def value_net(self, rows: Tensor) -> Tensor:
        return rows[:, -1:]

    def extract_features(self, observation: Tensors, *_: Any) -> Tensor:
        return self.features_extractor(observation)

    def get_distribution(self, observation: Tensors) -> Any:
        """SB3's own would first make floats of the images."""
        return self._get_action_dist_from_latent(self.extract_features(observation))

    def predict_values(self, observation: Tensors) -> Tensor:
        return self.value_net(self.extract_features(observation))

    def suits(self, retina: Any) -> bool:
        """Tell whether the network was built for a retina of this shape."""
        return True
