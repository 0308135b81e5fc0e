"""The record of what a policy trained on. Every saved model and file of weights holds one."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from cbenv.core import InputError
from cbenv.core.agent import Training
from cbenv.files.migrate import refuse_newer
from cbenv.files.pickles import with_texts
from cbenv.files.privacy import without_folders
from cbenv.scorecard.protocol import TASKS
from cbenv.wrappers.chain import WrapperSpec

from ..backbone import backbone_source, found_source, stored_source

FORMAT = 4

StepRange = tuple[int, float]
"""The fewest and the most steps of the environment that one action takes."""


@dataclass(frozen=True)
class PolicyCard:
    """A policy's task, eye settings, wrappers, stimuli and steps of training."""

    env_id: str | None = None
    """An id, `file.py:Class` or `module:Class`. It is None if nothing was recorded."""
    env_kwargs: dict = field(default_factory=dict)
    """The eye settings and timing that were given as arguments."""
    eye_settings: dict = field(default_factory=dict)
    """Every eye setting, with the defaults."""
    retina: dict = field(default_factory=dict)
    """The arguments of its `Retina`."""
    policy: str = ""
    """The policy, as `--policy` names it."""
    wrappers: list[WrapperSpec] = field(default_factory=list)
    """They run from the innermost, and end with SB3's vector wrappers."""
    stimuli: list[str] = field(default_factory=list)
    """The ids of the stimuli that it has seen."""

    actions: int = 0
    """The fewest actions that it can have trained on."""
    is_exact: bool = False
    """Whether that is their exact number."""
    earlier_steps: int | None = 0
    """The steps of the policy that it started from. It is None if they are unknown."""
    from_people: bool = False
    curve: list[dict] = field(default_factory=list)

    @classmethod
    def from_plain(cls, plain: dict[str, Any], place: object) -> Self:
        """Read a card that `migrate` has upgraded. `place` is the file that held it."""
        values = dict(plain)
        refuse_newer(place, values.pop("format"), FORMAT)
        values["wrappers"] = [WrapperSpec(*spec) for spec in values["wrappers"]]
        return cls(**values)

    def to_plain(self) -> dict[str, Any]:
        """Give the card as it is stored: it names none of our classes, and none of the user's folders."""
        card = self._with_backbone(stored_source(self.backbone))
        wrappers = []
        for spec in card.wrappers:
            if spec.recipe:
                spec = spec._replace(recipe=with_texts(spec.recipe, _shortened))
            wrappers.append(tuple(spec))
        return without_folders(vars(card) | {"format": FORMAT, "wrappers": wrappers})

    @property
    def vector_wrappers(self) -> list[WrapperSpec]:
        return [spec for spec in self.wrappers if spec.is_vector]

    @property
    def has_foreign_wrappers(self) -> bool:
        """Whether any wrapper is not ours, and so may take steps that `steps_an_action` does not know of."""
        return any(spec.arguments is None for spec in self.wrappers)

    def arguments_of(self, wrapper: str) -> dict[str, Any]:
        for spec in self.wrappers:
            if spec.name == wrapper and spec.arguments:
                return spec.arguments
        return {}

    def steps_an_action(self, measured: StepRange = (1, 1)) -> StepRange:
        """Give the range that our wrappers allow, or a larger one that was measured."""
        held = self.arguments_of("HeldGaze").get("steps", 1)
        longest = self.arguments_of("FixationDuration").get("max_steps", 1)
        return max(held, measured[0]), max(held * longest, measured[1])

    def training(self, measured: StepRange = (1, 1)) -> Training:
        """Count the steps that the scorecard holds against its budget. An uncertain count is given only if over it."""
        fewest, most = self.steps_an_action(measured)
        earlier = self.earlier_steps or 0
        steps = earlier + self.actions * fewest
        curve = []
        for row in self.curve:
            curve.append((earlier + row["steps"] * fewest, row["reward"]))

        is_known = self.is_exact and fewest == most and self.earlier_steps is not None
        is_over = steps > max(task.budget for task in TASKS.values())
        return Training(steps if is_known or is_over else None, self.from_people, curve)

    @property
    def backbone(self) -> str:
        """The name or the folder of a pretrained network that a wrapper reads, if one does."""
        for spec in self.wrappers:
            if spec.arguments and "backbone" in spec.arguments:
                return spec.arguments["backbone"]
        return ""

    def located(self, file: Path | None, backbone: str | os.PathLike | None = None) -> Self:
        """Point the card to the backbone that the user gives, or else to its own, as found from its `file`."""
        if backbone is None:
            return self._with_backbone(found_source(self.backbone, file))
        if not self.backbone:
            raise InputError("this policy has no backbone; leave out backbone=")
        return self._with_backbone(backbone_source(backbone))

    def _with_backbone(self, source: str) -> Self:
        wrappers = []
        for spec in self.wrappers:
            if spec.arguments and "backbone" in spec.arguments:
                spec = spec._replace(arguments=spec.arguments | {"backbone": source})
            wrappers.append(spec)
        policy = self.policy
        if source:
            policy = re.sub(r"(?<=backbone=)[^,]*", lambda _: source, policy)
        return replace(self, wrappers=wrappers, policy=policy)


def names_of(wrappers: list[WrapperSpec]) -> list[str]:
    """Name some wrappers, but for `VecTransposeImage`, which SB3 adds by itself."""
    return [spec.name for spec in wrappers if spec.name != "VecTransposeImage"]


def _shortened(text: str) -> str:
    """Take the folders off a path in a pickled wrapper. A text that only looks like a path stays as it is."""
    if text.endswith(".py") or (text.strip("/") and os.path.exists(text)):  # noqa: PTH110 (Path's may raise)
        return without_folders(text)
    return text
