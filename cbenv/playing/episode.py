"""The record of one finished episode."""

import math
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

from ..core import InputError, PathLike, Scanpath
from ..rendering.embedding import Video, figure_url
from ..rendering.frame import Frame
from ..rendering.stills import stills_figure
from ..rendering.video import hold_last, video_of
from .playback import Playback

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Pictured:
    """A notebook shows it as its `picture`, and a console as its text."""

    def _repr_html_(self: Any) -> str:
        text = escape(str(self))
        try:
            source = figure_url(self.picture(), dpi=100)
        except InputError as error:
            return f"<p>{text}</p><p><small>No picture: {escape(str(error))}.</small></p>"
        picture = f'<img src="{source}" alt="{text}" style="max-width: 100%">'
        return f'<div>{picture}<p style="white-space: pre-line">{text}</p></div>'

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


@dataclass(frozen=True)
class Episode(Pictured):
    """What `cbenv.run` gives: how one episode ended, and where gaze went. A notebook shows it as its picture."""

    outcome: str
    """The last info's `outcome`, such as `hit`, `miss` or `finished`; `unfinished` if a wrapper cut it short.

    A game under `Foveate` has `ended` or `timed_out`."""
    reward: float
    scanpath: Scanpath
    steps: int
    conditions: dict[str, Any]
    """The environment's arguments."""
    info: dict[str, Any] = field(compare=False)
    """The last step's info. It may hold arrays, so `==` leaves it out."""

    @property
    def rt_ms(self) -> float | None:
        """When the dwell that ended the trial began, or the button was pressed."""
        return self._time("rt_ms")

    @property
    def first_look_ms(self) -> float | None:
        """In a flicker trial, when gaze first lay on the change, reported or not."""
        return self._time("first_look_ms")

    def picture(self, path: PathLike | None = None, *, overwrite: bool = False) -> "Figure":
        """Draw the scanpath over the first screen, as a matplotlib figure. `path` may name a .png, .svg or .pdf file.

        A disc's area gives its fixation's duration, from 0.1 to 1 s. A game's scene moves, so it shows four moments.
        """
        return stills_figure(self._playback.stills(), path, overwrite)

    def video(self, path: PathLike | None = None, *, overwrite: bool = False) -> Video:
        """Make a video that a notebook can show. `path` may name an .mp4 or .gif file.

        The actions are played again on a copy of the environment. The agent is reset and watches, for its maps.
        So a task must draw its random numbers from `self.np_random` or the scene's number, and a game needs a seed.
        The player waits to be started, since the flicker task flashes. Labels have no Chinese or Japanese letters.
        """
        fps = self._playback.fps
        pictures = map(Frame.draw, self._playback.frames())
        return video_of(hold_last(pictures, fps), fps, path, overwrite)

    @property
    def _playback(self) -> Playback:
        if "playback" not in vars(self):
            raise InputError("an episode that was copied or pickled has only its numbers; play it again to see it")
        return vars(self)["playback"]

    def _keep(self, playback: Playback) -> None:
        vars(self)["playback"] = playback  # No field, so that it stays out of comparisons and `asdict`.

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        state.pop("playback", None)
        return state

    def _time(self, key: str) -> float | None:
        time_ms = self.info.get(key, -1)
        return time_ms if time_ms >= 0 else None

    def __str__(self) -> str:
        text = self.outcome.replace("_", " ")
        if self.rt_ms is not None:
            text += f" at {self.rt_ms / 1000:.1f} s"
        if "score" in self.info and "damage" in self.info:
            text += f", score {self.info['score']:.0f}, damage {self.info['damage']}"
        text += f", fixations {len(self.scanpath)}"
        if not math.isnan(self.reward):  # A person has none.
            text += f", reward {self.reward:.2f}"
        return text
