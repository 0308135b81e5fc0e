"""What a task says of its own arguments."""

import inspect
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from ..core.errors import InputError

RULES, EYES, STIMULI = "rules", "eyes", "stimuli"

_NO_ROLE = ("render_mode", "id_version")


class Declarations:
    """Each argument has one of three roles. A subclass adds to its parents' lists, and what is in none is a rule."""

    rule_arguments: ClassVar[tuple[str, ...]] = ("time_limit_ms", "display_size", "pixels_per_degree")
    """What counts as success. Scores compare only under equal rules."""
    eye_arguments: ClassVar[tuple[str, ...]] = ("step_ms", "retina_size", "beta", "retina_noise", "crowding")
    """How the agent sees. Each agent may bring its own."""
    stimulus_arguments: ClassVar[tuple[str, ...]] = ()
    """What is shown. A benchmark chooses these for every agent."""
    learned_rules: ClassVar[tuple[str, ...]] = ("display_size", "pixels_per_degree")
    """The rules that a trained policy depends on, and asks for when it plays. The others only shaped its training."""
    named_rules: ClassVar[Mapping[str, Mapping[str, Any]]] = {"landing": {}}
    """What `--rules NAME` sets. Every other rule then has its default."""

    conditions: dict[str, Any]
    """The value in force of each rule, and of each eye setting."""
    _given: dict[str, Any]

    def __new__(cls, *values: Any, **named: Any) -> Self:
        if missing := sorted(getattr(cls, "__abstractmethods__", ())):
            raise InputError(f"{cls.__name__} lacks the method {' and '.join(missing)}; see help(cbenv.GazeEnv)")
        task = super().__new__(cls)
        task._given = dict(zip(cls.defaults(), values, strict=False)) | named
        return task

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Each argument's default, through the constructors for as long as each passes `**settings` on."""
        found: dict[str, Any] = {}
        for depth, kind in enumerate(kind for kind in cls.__mro__[:-1] if "__init__" in vars(kind)):
            _, *own = inspect.signature(vars(kind)["__init__"]).parameters.values()
            for parameter in own:
                is_required = parameter.default is parameter.empty
                if parameter.kind.name.startswith("VAR") or (is_required and depth):
                    continue
                found.setdefault(parameter.name, None if is_required else parameter.default)
            if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in own):
                break
        return {name: value for name, value in found.items() if name not in _NO_ROLE}

    @classmethod
    def role_of(cls, argument: str) -> str:
        if argument == "eye" and cls.defaults().get("eye") is None:  # A user's task may have another of that name.
            return EYES
        for kind in cls.__mro__:
            for role, listing in ((RULES, "rule_arguments"), (EYES, "eye_arguments"), (STIMULI, "stimulus_arguments")):
                if argument in vars(kind).get(listing, ()):
                    return role
        return RULES

    def conditions_of(self, role: str) -> dict[str, Any]:
        return {name: value for name, value in self.conditions.items() if self.role_of(name) == role}

    def viewing_arguments(self) -> dict[str, Any]:
        """Of the arguments that this task was made with, those that a policy trained on it needs when it plays."""
        learned = {name for kind in type(self).__mro__ for name in vars(kind).get("learned_rules", ())}
        given = {name: self.conditions[name] for name in self._given if name in self.conditions}
        return {name: value for name, value in given.items() if self.role_of(name) == EYES or name in learned}

    def _own_conditions(self) -> dict[str, Any]:
        """A subclass's arguments, as they were given."""
        values = self.defaults() | self._given
        return {name: values[name] for name in values if self.role_of(name) != STIMULI and name not in _NO_ROLE}
