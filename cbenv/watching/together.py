"""Several episodes, side by side."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..core.agent import Agent
from ..core.errors import InputError
from ..files.privacy import without_folders
from ..playing.adapters import FunctionAgent, as_agent, player_of
from ..playing.agent_loading import load_agent
from ..playing.episode import Episode, is_same
from ..playing.playback import AgentPlayback, titled, video_of
from ..playing.referee import naming
from ..scoring.engine.table import show_settings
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
    differences: dict[str, str] = field(default_factory=dict)
    """For each name, its task, rules, eye and scene, where those are not everyone's. Its title shows them."""

    def picture(self, path: str | os.PathLike[str] | None = None, *, overwrite: bool = False) -> "Figure":
        """Each scanpath over its scene, as a matplotlib figure. `path` may name a .png, .svg or .pdf file."""
        from ..rendering.stills import saved_if_asked

        return saved_if_asked(runs_figure({title: [own] for title, own in self._titled.items()}), path, overwrite)

    def video(self, path: str | os.PathLike[str] | None = None, *, overwrite: bool = False) -> "Video":
        """All of them on one clock, for a notebook to show. `path` may name an .mp4 or .gif file."""
        from ..playing.recorder import show_together

        return video_of(lambda file: show_together(self._tracks, file, False, overwrite), path)

    @property
    def _titled(self) -> dict[str, Episode]:
        return {with_difference(name, self.differences): own for name, own in self.episodes.items()}

    def _tracks(self) -> "list[Track]":
        from tqdm import tqdm

        episodes = tqdm(self._titled.items(), "Recording", unit=" episodes", leave=False, disable=None)
        return [episode._playback.track(episode, name) for name, episode in episodes]

    def __str__(self) -> str:
        return "\n".join(f"{name}: {episode}" for name, episode in self._titled.items())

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
    seed: int | None = None,
    env_kwargs: Mapping[str, Any] | None = None,
    foveate: bool = False,
) -> SideBySide:
    """Several agents and people on one scene of `task`, for a figure or a video.

    `players` is a list, or a mapping from names. Each is an `--agent` text, a policy, an `Episode` that has been played
    already, or `"person"`. A person comes from the data set in `scenes`, and `"person,subject=7"` chooses which. Agents
    then begin where that person did. `scene` is a number or a name. The task, stimuli, scene and seed are by default
    those of the first `Episode`, and otherwise the seed is 0. With `foveate`, `task` is any game.
    """
    if isinstance(players, str) or not isinstance(players, Sequence | Mapping) or not players:
        raise InputError(f"players must be a list or a mapping of agents and episodes, not {players!r:.60}")
    given = {**(env_kwargs or {}), **({} if scenes is None else {"scenes": scenes})}
    played = [own for own in _values(players) if isinstance(own, Episode)]
    is_all_played = len(played) == len(players)
    if played and not is_all_played:
        first = played[0]._playback
        task, seed = task or first.task, first.seed if seed is None else seed
        if first._is_still and not foveate:
            scene = played[0].info["scene"] if scene is None else scene
            given = given if "scenes" in given else first.stimuli_for(task) | given
    if task is None and not is_all_played:
        raise InputError('agents and people need a task to play; give one, such as "VisualSearch"')
    setting = Setting(task or "", scene, seed or 0, given, foveate, list(filter(is_person, _values(players))), True)
    episodes = []
    for player in _values(players):
        if isinstance(player, Episode) or is_person(player):
            episodes.append(player if isinstance(player, Episode) else setting.person(player))
        else:
            agent = load_agent(player) if isinstance(player, str) else as_agent(player)
            with naming(_name_of(player)), setting.env_for(agent) as env:
                episodes.append(setting.play(agent, env))
    names = list(map(str, players)) if isinstance(players, Mapping) else names_of(players, episodes)
    by_name = dict(zip(names, episodes, strict=True))
    return SideBySide(by_name, differences_of(by_name, None if is_all_played else setting.switchable_task))


def names_of(players: Sequence[Any], episodes: Sequence[Episode]) -> list[str]:
    """No two are alike."""
    names, seen = [], Counter[str]()
    for player, episode in zip(players, episodes, strict=True):
        name = f"{PERSON} {episode.info['subject']}" if is_person(player) else _name_of(player)
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


def differences_of(episodes: Mapping[str, Episode], asked_for: str | None) -> dict[str, str]:
    """An agent may ask for its own rules, eye or form of the task, and then its time does not compare with others'.

    `asked_for` is the id of the task that the user named, if agents may play another in its place.
    """
    played = {
        name: episode for name, episode in episodes.items() if isinstance(vars(episode).get("playback"), AgentPlayback)
    }
    # A figure cuts the middle out of a long title, so what matters most comes last.
    terms = {name: _terms_of(episode) for name, episode in played.items()}
    first = next(iter(terms.values()), {})
    keys = [key for key in first if not all(is_same(own.get(key, first[key]), first[key]) for own in terms.values())]
    tasks = {name: _title_of(episode._playback.task) for name, episode in played.items()}
    is_one_task = len({*tasks.values(), *([_title_of(asked_for)] if asked_for else [])}) < 2
    differences = {}
    for name, given in terms.items():
        parts = [show_settings({key: given[key] for key in keys if key in given}), "" if is_one_task else tasks[name]]
        if any(parts):
            differences[name] = ", ".join(filter(None, parts))
    return differences


def _terms_of(episode: Episode) -> dict[str, Any]:
    rules = episode._playback.rules
    eye = {key: value for key, value in episode.conditions.items() if key not in rules}
    return {"eye": None, **eye, **rules, "scene": episode.info.get("scene")}


def _title_of(task: TaskName) -> str:
    return getattr(task, "__name__", str(task)).removeprefix("cbenv/").removesuffix("-v1")


def with_difference(name: str, differences: Mapping[str, str]) -> str:
    return f"{name} ({differences[name]})" if differences.get(name) else name


def _name_of(player: Any) -> str:
    if isinstance(player, str | Episode):
        return without_folders(player) if isinstance(player, str) else "episode"
    inner = player_of(player) if isinstance(player, Agent) else player
    policy = inner.policy if isinstance(inner, FunctionAgent) else inner
    return getattr(policy, "__name__", type(policy).__name__)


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
