"""The shipped policy that plays."""

from pathlib import Path
from typing import ClassVar

from cbenv.task.registry import PLATFORMER_CONTROL

from ..ppo import PPOGaze


class PPOControl(PPOGaze):
    """A policy with memory, trained with PPO to look and to work the buttons in PlatformerControl."""

    env_id: str | None = PLATFORMER_CONTROL
    _shipped: ClassVar = {PLATFORMER_CONTROL: Path(__file__).with_name("platformer_control.npz")}
