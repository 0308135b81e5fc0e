"""A task's arguments: their defaults, their roles, and changing them between episodes."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

from ..core import InputError

Settings = dict[str, Any]
"""Arguments of a task or a game, by name."""
_Names = tuple[str, ...]

RULES = "rules"
EYES = "eyes"
STIMULI = "stimuli"

NO_ROLE = ("render_mode", "id_version", "oracle_info")

_LISTS = {RULES: "rule_arguments", EYES: "eye_arguments", STIMULI: "stimulus_arguments"}
_REMEDY = "make the environment again with it"


class Declarations:
    """The part of `GazeEnv` that knows its arguments.

    Each has one of three roles. A subclass adds to its parents' lists, and an argument that is in none is a rule.
    """

    rule_arguments: ClassVar[_Names] = ("time_limit_ms", "display_size", "pixels_per_degree")
    """What counts as success. Scores compare only under equal rules."""
    eye_arguments: ClassVar[_Names] = (
        "step_ms",
        "retina_size",
        "beta",
        "retina_noise",
        "crowding",
    )
    """How the agent sees. Each agent may bring its own."""
    stimulus_arguments: ClassVar[_Names] = ()
    """What is shown. A benchmark chooses these for every agent."""
    learned_rules: ClassVar[_Names] = ("display_size", "pixels_per_degree")
    """The rules that a trained policy depends on, and asks for when it plays. The others only shaped its training."""
    named_rules: ClassVar[Mapping[str, Mapping[str, Any]]] = {"landing": {}}
    """What `--rules NAME` sets. Every other rule then has its default."""

    conditions: Settings
    """The value in force of each rule, and of each eye setting."""
    spec: Any
    _given: Settings
    """The arguments that the constructor was called with."""
    _remade: Any = None
    """This task with the arguments that `set_wrapper_attr` has changed. The next reset takes its attributes."""

    def __new__(cls, *values: Any, **named: Any) -> Self:
        missing = sorted(getattr(cls, "__abstractmethods__", ()))
        if missing:
            raise InputError(f"{cls.__name__} lacks the method {' and '.join(missing)}; see help(cbenv.GazeEnv)")
        task = super().__new__(cls)
        task._given = dict(zip(cls.defaults(), values, strict=False), **named)
        return task

    @classmethod
    def defaults(cls) -> Settings:
        """Each argument's default, through the constructors for as long as each passes `**settings` on."""
        parents: Any = cls.__mro__[:-1]
        constructors = [parent.__init__ for parent in parents if "__init__" in vars(parent)]
        found: Settings = {}
        for constructor in constructors:
            _, *parameters = inspect.signature(constructor).parameters.values()
            for parameter in parameters:
                if parameter.kind.name.startswith("VAR") or parameter.name in NO_ROLE:
                    continue
                if parameter.default is not parameter.empty:
                    found.setdefault(parameter.name, parameter.default)
                elif constructor is constructors[0]:  # A parent's required arguments come from its subclass.
                    found[parameter.name] = None
            if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
                break
        return found

    @classmethod
    def role_of(cls, argument: str) -> str:
        """Whether an argument is among the "rules", the "eyes" or the "stimuli"."""
        if argument == "eye" and cls.defaults().get("eye") is None:  # A user's task may have another of that name.
            return EYES
        for parent in cls.__mro__:
            for role, listing in _LISTS.items():
                if argument in vars(parent).get(listing, ()):
                    return role
        return RULES

    def conditions_of(self, role: str) -> Settings:
        """The values in force of the arguments that have this role."""
        return {name: value for name, value in self.conditions.items() if self.role_of(name) == role}

    def viewing_arguments(self) -> Settings:
        """Of the arguments that this task was made with, those that a policy trained on it needs when it plays."""
        needed = set(self.conditions_of(EYES))
        for parent in type(self).__mro__:
            needed.update(vars(parent).get("learned_rules", ()))
        needed &= self.conditions.keys()
        return {name: self.conditions[name] for name in self._given if name in needed}

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        """Change an argument from the next reset on, or an attribute at once. `set_attr` of a batch calls this.

        It refuses an unknown name, and a change of the spaces or the display. On a task with an `__init__` of your
        own, it sets your attributes at once and refuses cbenv's arguments.

        SB3's `DummyVecEnv.set_attr` and `SubprocVecEnv.set_attr` never reach a wrapped task, so there call
        `env_method("set_wrapper_attr", "clutter", 30)`.
        """
        cls = type(self)
        our_class: Any = next(parent for parent in cls.__mro__ if parent.__module__.startswith("cbenv."))
        if name in our_class.defaults() and not hasattr(cls, name):
            if cls.__init__ is not our_class.__init__:
                raise InputError(f"{name} cannot be set, since {cls.__name__}.__init__ may depend on it; {_REMEDY}")
            self._remake(name, value)
        elif hasattr(self, name):
            setattr(self, name, value)
            if name in self.conditions:
                self.conditions[name] = value
        elif name in self.defaults():
            raise InputError(f"{cls.__name__} keeps no attribute for its argument {name}; {_REMEDY}")
        else:
            known = ", ".join(self.defaults())
            raise InputError(f"{cls.__name__} has no argument or attribute {name!r}; choose from {known}")
        return True

    def get_wrapper_attr(self, name: str) -> Any:
        """An attribute, or an argument, as the next episode will have it."""
        is_current = hasattr(self, name) and not self._remade
        if is_current or name not in self.defaults():
            return getattr(self, name)
        task = self._remade or self
        values = self.defaults() | task._given | task.conditions
        return getattr(task, name, values[name])

    def _remake(self, name: str, value: Any) -> None:
        """Run the constructor again, since it checks the value and works out all that follows from it."""
        given = (self._remade or self)._given | {name: value}
        remade = type(self)(**given)
        for part in ("observation_space", "action_space", "display"):
            if getattr(remade, part) != getattr(self, part):
                raise InputError(f"{name} cannot be set, since it would change the {part.replace('_', ' ')}; {_REMEDY}")
        if self.spec:
            remade.spec = replace(self.spec, kwargs=given)
        self._remade = remade
