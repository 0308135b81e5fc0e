"""The observer's one set of parameters."""

from dataclasses import dataclass

from cbenv.core import arguments


@dataclass(frozen=True)
class ObserverParameters:
    """The observer's parameters.

    `python -m cbenv_agents.observer.fit` gives the first seven, by two Gauss-Newton steps toward the odd-numbered
    people of each study. Its first guess came from an earlier fit to the same people, and the steps are noisy, so
    these are good values and no exact optimum. Change detection sets `capacity` and `guess_rate`, and search sets the
    other five.
    """

    capacity: float = 3.35
    """The items that working memory holds. A fraction is the chance of one more."""
    guess_rate: float = 0.732
    """How often it says `different` of an item that it does not remember."""
    lapse_rate: float = 0.00534
    """How often it gives the answer that it did not mean."""
    item_ms: float = 57.2
    """The mean time for which attention stays on an item."""
    response_ms: float = 407.0
    """The mean time from a decision to its answer."""
    orientation_weight: float = 0.262
    """The priority that an item loses by lying across the target. That of one like the target is 0."""
    quitting_margin: float = 0.7
    """A search ends once no unchecked item's priority lies within this of the target's."""
    guidance_noise: float = 0.25
    """The standard deviation of an item's priority, which sets the scale of the weights."""
    color_weight: float = 3.0
    """The priority that an item loses by having the opposite color to the target's."""
    pop_out_weight: float = 0.2
    """The priority that it gains by a color that no other item has."""
    legibility: float = 4.0
    """The log-likelihood ratio at which an item is made out. Short of it, gaze goes there."""
    item_deg: float = 7.0
    """In a scene, the side of what counts as one item. Set for people's pace on photos."""
    span_deg: float = 4.5
    """In a scene, the sigma of the region around gaze in which it expects to see a change."""
    capture: float = 0.2
    """The smoothed transient that captures attention and gaze."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            vars(self)[name] = arguments.number(name, value, 0)
        for name in ("guess_rate", "lapse_rate"):
            arguments.number(name, getattr(self, name), 0, 1)
        for name in ("span_deg", "item_deg"):
            arguments.number(name, getattr(self, name), 0.1, 100)
        arguments.number("capacity", self.capacity, 0, 100)
