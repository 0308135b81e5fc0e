"""Several episodes, side by side."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError
from ..playing.adapters import as_agent
from ..playing.agent_loading import load_agent
from ..playing.episode import Episode
from ..playing.playback import titled, video_of
from ..task.lookup import TaskName
from .setting import PERSON, Setting, is_person

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..rendering.embedding import Video
    from ..rendering.tracks import Track


@dataclass(frozen=True)
class SideBySide:
    """What `cbenv.side_by_side` gives. A notebook shows it as its picture."""

    episodes: dict[str, Episode]

    def picture(self, path: str | os.PathLike[str] | None = None, *, overwrite: bool = False) -> "Figure":
        """Each scanpath over its scene, as a matplotlib figure. `path` may name a .png, .svg or .pdf file."""
        from ..rendering.stills import saved_if_asked

        return saved_if_asked(runs_figure({name: [own] for name, own in self.episodes.items()}), path, overwrite)

    def video(self, path: str | os.PathLike[str] | None = None, *, overwrite: bool = False) -> "Video":
        """All of them on one clock, for a notebook to show. `path` may name an .mp4 or .gif file."""
        from ..playing.recorder import show_together

        return video_of(lambda file: show_together(self._tracks, file, False, overwrite), path)

    def _tracks(self) -> "list[Track]":
        from tqdm import tqdm

        episodes = tqdm(self.episodes.items(), "Recording", unit=" episodes", leave=False, disable=None)
        return [episode._playback.track(episode, name) for name, episode in episodes]

    def __str__(self) -> str:
        return "\n".join(f"{name}: {episode}" for name, episode in self.episodes.items())

    def _repr_html_(self) -> str:
        from ..rendering.embedding import figure_html

        return figure_html(self.picture(), str(self))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def side_by_side(
    players: Sequence[Any] | Mapping[str, Any],
    task: TaskName | None = None,
    *,
    scenes: Any = None,
    scene: int | str | None = None,
    seed: int = 0,
    env_kwargs: Mapping[str, Any] | None = None,
    foveate: bool = False,
) -> SideBySide:
    """Several agents and people on one scene of `task`, for a figure or a video.

    `players` is a list, or a mapping from names. Each is an `--agent` text, a policy, an `Episode` that has been played
    already, or `"person"`. A person comes from the data set in `scenes`, and `"person,subject=7"` chooses which. Agents
    then begin where that person did. `scene` is a number or a name, and by default that of the first `Episode`. With
    `foveate`, `task` is any game.
    """
    if isinstance(players, str) or not isinstance(players, Sequence | Mapping) or not players:
        raise InputError(f"players must be a list or a mapping of agents and episodes, not {players!r:.60}")
    if task is None and not all(isinstance(own, Episode) for own in _values(players)):
        raise InputError('agents and people need a task to play; give one, such as "VisualSearch"')
    given = {**(env_kwargs or {}), **({} if scenes is None else {"scenes": scenes})}
    if scene is None and (played := [own for own in _values(players) if isinstance(own, Episode)]):
        scene = None if foveate or not played[0]._playback._is_still else played[0].info["scene"]
    setting = Setting(task or "", scene, seed, given, foveate, list(filter(is_person, _values(players))), True)
    episodes = []
    for player in _values(players):
        if isinstance(player, Episode) or is_person(player):
            episodes.append(player if isinstance(player, Episode) else setting.person(player))
        else:
            agent = load_agent(player) if isinstance(player, str) else as_agent(player)
            with setting.env_for(agent) as env:
                episodes.append(setting.play(agent, env))
    names = list(map(str, players)) if isinstance(players, Mapping) else names_of(players, episodes)
    return SideBySide(dict(zip(names, episodes, strict=True)))


def names_of(players: Sequence[Any], episodes: Sequence[Episode]) -> list[str]:
    """No two are alike."""
    names: list[str] = []
    for player, episode in zip(players, episodes, strict=True):
        name = player if isinstance(player, str) else getattr(player, "__name__", type(player).__name__)
        name = f"episode {len(names) + 1}" if isinstance(player, Episode) else name
        name = f"{PERSON} {episode.info['subject']}" if is_person(player) else name
        names.append(f"{name} ({len(names) + 1})" if name in names else name)
    return names


def runs_figure(runs: Mapping[str, Sequence[Episode]]) -> "Figure":
    """A panel for each name, with all its runs. A game gets a row of moments from the first."""
    from ..rendering.stills import stills_figure

    rows = []
    for name, (first, *others) in runs.items():
        stills = first._playback.stills(first)
        if len(stills) == 1:
            paths = [path for own in others for path in own._playback.stills(own)[0].scanpaths]
            stills = [stills[0]._replace(scanpaths=[*stills[0].scanpaths, *paths])]
        rows.append(titled(stills, name) if len(runs) > 1 else stills)
    longest = max(map(len, rows))
    return stills_figure([still for row in rows for still in row], longest if min(longest, len(rows)) > 1 else None)


def _values(players: Sequence[Any] | Mapping[str, Any]) -> list[Any]:
    return list(players.values() if isinstance(players, Mapping) else players)
