"""Several episodes, side by side."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import gymnasium as gym
from tqdm import tqdm

from ..core import Agent, InputError, PathLike, noting
from ..files.privacy import without_folders
from ..playing.adapters import FunctionAgent, as_agent, player_of
from ..playing.agent_loading import load_agent
from ..playing.environments import is_same
from ..playing.episode import Episode, Pictured
from ..playing.run import AgentPlayback
from ..rendering.embedding import Video
from ..rendering.stills import stills_figure
from ..rendering.tracks import FPS, Track, in_a_grid
from ..rendering.video import Pictures, video_of
from ..scoring.engine.table import show_settings
from ..task.declarations import RULES, STIMULI, Settings
from ..task.gaze_env import GazeEnv, gaze_env
from ..task.lookup import TaskName, find_task, task_class, task_id
from ..wrappers.foveate import game_id
from .setting import Setting, is_person

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class SideBySide(Pictured):
    """What `cbenv.side_by_side` gives. A notebook shows it as its picture."""

    episodes: dict[str, Episode]
    differences: dict[str, str] = field(default_factory=dict)
    """For each name, its task, rules, eye and scene, where those are not everyone's. Its title shows them."""
    reruns: dict[str, list[Episode]] = field(default_factory=dict, repr=False)
    """For each name, any further runs on the same scene. The picture shows them too."""

    def picture(self, path: PathLike | None = None, *, overwrite: bool = False) -> "Figure":
        """Draw each scanpath over its scene, as a matplotlib figure. `path` may name a .png, .svg or .pdf file."""
        is_alone = len(self.episodes) == 1
        panels = []
        longest = 1
        for name, episode in self.episodes.items():
            stills = episode._playback.stills()
            longest = max(longest, len(stills))  # A game has a row of moments.
            if episode._playback.is_still:
                for rerun in self.reruns.get(name, ()):
                    stills[0].scanpaths.append(rerun._playback.on_image())
            label = "" if is_alone else self._title(name)
            for still in stills:
                title = ", ".join(filter(None, [label, still.title]))
                panels.append(still._replace(title=title))
        columns = None if is_alone or longest == 1 else longest
        return stills_figure(panels, path, overwrite, columns)

    def video(self, path: PathLike | None = None, *, overwrite: bool = False) -> Video:
        """Make a video of them all on one clock, which a notebook can show. `path` may name an .mp4 or .gif file."""
        return video_of(self._pictures(), self._fps, path, overwrite)

    @property
    def _fps(self) -> float:
        rates = {episode._playback.fps for episode in self.episodes.values()}
        if len(rates) > 1:
            rates.add(FPS)
        return max(rates)

    def _pictures(self) -> Pictures:
        # One episode after another, since two of them may share an agent.
        tracks = []
        for name in tqdm(
            self.episodes,
            "Replaying",
            unit=" episodes",
            leave=False,
            disable=None,
        ):
            playback = self.episodes[name]._playback
            tiles = (frame.tile(self._title(name)) for frame in playback.frames())
            tracks.append(Track(tiles, playback.fps))
        yield from in_a_grid(tracks, self._fps)

    def _title(self, name: str) -> str:
        if name in self.differences:
            return f"{name} ({self.differences[name]})"
        return name

    def __str__(self) -> str:
        return "\n".join(f"{self._title(name)}: {episode}" for name, episode in self.episodes.items())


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
    """Play several agents and people on one scene of `task`, for a figure or a video.

    `players` is a list, or a mapping from names. Each is an `--agent` text, a policy, an `Episode` that has been played
    already, or `"person"`. A person comes from the data set in `scenes`, and `"person,subject=7"` chooses which. Agents
    then begin where that person did. `scene` is a number or a name. The task, stimuli, scene and seed are by default
    those of the first `Episode`, and otherwise the seed is 0. With `foveate`, `task` is any game.
    """
    if isinstance(players, str) or not isinstance(players, Sequence | Mapping) or not players:
        raise InputError(f"players must be a list or a mapping of agents and episodes, not {players!r:.60}")
    values = list(players.values() if isinstance(players, Mapping) else players)
    given = dict(env_kwargs or {})
    if scenes is not None:
        given["scenes"] = scenes

    played = [player for player in values if isinstance(player, Episode)]
    if not played and task is None:
        raise InputError('agents and people need a task to play; give one, such as "VisualSearch"')
    if 0 < len(played) < len(values):
        first = played[0]._playback
        task = task or _task_of(first.env)
        if seed is None:
            seed = first.seed
        if first.is_still and not foveate:
            if scene is None:
                scene = first.scene
            if "scenes" not in given:
                given = _stimuli_of(gaze_env(first.env), task) | given

    people = list(filter(is_person, values))
    setting = Setting(
        task or "",
        scene,
        seed or 0,
        given,
        foveate,
        people,
        is_shared=True,
    )
    names, agents = load_players(values, setting)
    if isinstance(players, Mapping):
        names = list(map(str, players))
    episodes = {}
    for name, agent in zip(names, agents, strict=True):
        with noting(f"agent {name!r}"):
            episodes[name] = agent if isinstance(agent, Episode) else setting.play(agent)[0]
    return SideBySide(episodes, differences_of(episodes, setting.switchable_task))


def load_players(players: Sequence[Any], setting: Setting) -> tuple[list[str], list[Agent | Episode]]:
    """Give each player a name that no other has, and make it an agent. A person becomes their episode."""
    names = []
    loaded = []
    seen = Counter[str]()
    for player in players:
        if is_person(player):
            player = setting.person(player)
            name = f"person {player.info['subject']}"
        elif isinstance(player, str):
            name = without_folders(player)
            player = load_agent(player)
        elif isinstance(player, Episode):
            name = "episode"
        else:
            name = _name_of(player)
            player = as_agent(player)
        seen[name] += 1
        if seen[name] > 1:
            name += f" ({seen[name]})"
        names.append(name)
        loaded.append(player)
    return names, loaded


def differences_of(episodes: Mapping[str, Episode], asked_for: str | None) -> dict[str, str]:
    """Describe the rules, eye or form of the task that each agent had to itself, since times then do not compare.

    `asked_for` is the id of the task that the user named, if agents may play another in its place.
    """
    terms = {}
    tasks = {}
    for name, episode in episodes.items():
        playback = vars(episode).get("playback")
        if isinstance(playback, AgentPlayback):
            terms[name] = _terms_of(episode)
            tasks[name] = _task_of(playback.env)

    keys = []
    first = next(iter(terms.values()), {})
    for key, value in first.items():
        for other in terms.values():
            if not is_same(other.get(key, value), value):
                keys.append(key)
                break
    is_one_task = len({*tasks.values(), asked_for} - {None}) < 2

    differences = {}
    for name, given in terms.items():
        parts = [show_settings({key: given[key] for key in keys if key in given})]
        if not is_one_task:
            title = getattr(tasks[name], "__name__", str(tasks[name]))
            parts.append(title.removeprefix("cbenv/").removesuffix("-v1"))
        if any(parts):
            differences[name] = ", ".join(filter(None, parts))
    return differences


def _terms_of(episode: Episode) -> Settings:
    """A figure cuts the middle out of a long title, so what matters most comes last."""
    task = episode._playback.env.unwrapped
    rules = task.conditions_of(RULES) if isinstance(task, GazeEnv) else {}
    eye = {key: value for key, value in episode.conditions.items() if key not in rules}
    return {
        "eye": None,
        **eye,
        **rules,
        "scene": episode.info.get("scene"),
    }


def _task_of(env: gym.Env) -> TaskName:
    """The name by which an environment's task is found again, without its arguments."""
    task = env.unwrapped
    env_id = task_id(task) if isinstance(task, GazeEnv) else game_id(env)
    return env_id if env_id in gym.registry else type(task)


def _stimuli_of(played: GazeEnv, task: TaskName) -> Settings:
    """The arguments that chose the stimuli of `played`, of those that `task` takes."""
    cls = task_class(find_task(task))
    known = cls.defaults() if cls else {}
    stimuli = {}
    for name, value in played._given.items():
        if name in known and played.role_of(name) == STIMULI:
            stimuli[name] = value
    return stimuli


def _name_of(policy: Any) -> str:
    if isinstance(policy, Agent):
        policy = player_of(policy)
    if isinstance(policy, FunctionAgent):
        policy = policy.policy
    return getattr(policy, "__name__", type(policy).__name__)
