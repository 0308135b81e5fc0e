"""A person's recorded play, as episodes of a game under `Foveate`."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.errors import InputError
from ..core.splits import DATA_SPLITS, parts_of
from ..playing.games import make_game, split_settings
from ..wrappers.chain import Wrap
from ..wrappers.foveate import Foveate
from ..wrappers.layout import layout_of
from .demonstration import Demonstration
from .game_recording import GAME_GAZE, GameRecording, load_game_recording
from .locations import data_folder
from .recorded_game import RecordedGame
from .trackers.reading import Reading

ALE_ACTIONS = (
    *("NOOP", "FIRE", "UP", "RIGHT", "LEFT", "DOWN", "UPRIGHT", "UPLEFT", "DOWNRIGHT", "DOWNLEFT"),
    *("UPFIRE", "RIGHTFIRE", "LEFTFIRE", "DOWNFIRE", "UPRIGHTFIRE", "UPLEFTFIRE", "DOWNRIGHTFIRE", "DOWNLEFTFIRE"),
)
"""The full set, by number."""

_EPISODE_FRAMES = 400


class GameDemonstrations:
    """Stretches of a recording, each as an episode. An action is the person's cell of gaze, and then their move."""

    name, stimuli = GAME_GAZE, ()

    def __init__(
        self,
        data: str | os.PathLike[str] | None,
        reading: Reading,
        split: str,
        game: str | None,
        seed: int,
        settings: Mapping[str, Any],
        wrap: Wrap | None,
    ):
        self._recording = recording = load_game_recording(data_folder(GAME_GAZE, data), reading)
        self.credit, self._seed, self._wrap = recording.source, seed, wrap
        if not (game := game or recording.game):
            raise InputError("the recording's folder is named for no Atari game; give the game's id as task")
        recording.check_game(game)
        of_game, self._eyes = split_settings(settings)
        self._game = make_game(game, of_game)
        if not isinstance(self._game.action_space, gym.spaces.Discrete) or self._eyes.get("gaze_model"):
            raise InputError("demonstrations need a game with a Discrete action, and gaze as a part of the action")
        self.env = Foveate(self._game, **self._eyes)
        self._moves = _moves(recording, self._game)
        parts, (_, _, scored) = parts_of(arguments.choice("split", split, DATA_SPLITS)), recording.splits()
        first, last = 0 if "train" in parts else scored[0], len(recording.frames) if parts != ("train",) else scored[0]
        starts = range(first, last - 1, _EPISODE_FRAMES)
        self._stretches = [(start, 0, min(start + _EPISODE_FRAMES + 1, last)) for start in starts]

    def at_every_phase(self) -> "GameDemonstrations":
        """Each stretch again from its second frame and so on, so that no frame is lost to the frame skip."""
        skip = RecordedGame(self._game, self._recording.frames)._frameskip
        self._stretches = [(a, n, b) for a, _, b in self._stretches for n in range(skip) if a + n < b - 1]
        return self

    def __len__(self) -> int:
        return len(self._stretches)

    def __iter__(self) -> Iterator[Demonstration]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: int) -> Demonstration:
        start, phase, end = self._stretches[index]
        chosen = slice(start + phase, end)
        gaze, moves = self._recording.held_gaze[chosen], self._moves[chosen]
        replayed = RecordedGame(self._game, self._recording.frames[chosen], gaze)
        game = Foveate(replayed, **self._eyes)
        env = self._wrap(game) if self._wrap else game
        observations, frames = [env.reset(seed=self._seed + start + phase)[0]], [replayed.frame]
        if (layout := layout_of(env)) is None:
            raise InputError("these wrappers change the action in a way that cannot be followed; use cbenv's own")
        actions, areas, is_over = [], [], False
        while not is_over:
            layout.gaze = game.gaze
            observation, _, _, is_over, _ = env.step(layout.action_toward(game.gaze)[0])
            action, area = layout.action_toward(gaze[replayed.frame])
            action[1] = Counter(moves[frames[-1] : replayed.frame].tolist()).most_common(1)[0][0]
            observations.append(observation)
            frames.append(replayed.frame)
            actions.append(action)
            areas.append(area)
        name, rewards = f"frames {start}-{end - 1}", np.zeros(len(actions))
        return Demonstration(
            "player", name, observations, np.array(actions), rewards, False, gaze[frames], np.array(areas)
        )

    def fingerprint(self) -> str:
        parts = [self._recording.gaze.tobytes(), self._moves.tobytes(), *self._recording.frames]
        return hashlib.sha256(b"".join(parts)).hexdigest()


def _moves(recording: GameRecording, game: Any) -> np.ndarray:
    """The game's own action on each frame. Where none was recorded, the one before goes on."""
    if (recording.actions < 0).all():
        raise InputError("the recording has no actions; add a column named action to its gaze table")
    if hasattr(game.unwrapped, "get_action_meanings"):
        own = np.array([own_action(name, game.unwrapped.get_action_meanings()) for name in ALE_ACTIONS])
    else:
        own = np.arange(game.action_space.n)
    if recording.actions.max() >= len(own):
        raise InputError(f"the recording has the action {recording.actions.max()}; give numbers below {len(own)}")
    last_known = np.maximum.accumulate(np.where(recording.actions >= 0, np.arange(len(recording.actions)), 0))
    return own[recording.actions[last_known].clip(0)]


def own_action(name: str, meanings: list[str]) -> int:
    """The game's action with most of these buttons and no other, since it ignores those that it has no use for."""

    def buttons(meaning: str) -> set[str]:
        return {button for button in ("UP", "DOWN", "LEFT", "RIGHT", "FIRE") if button in meaning}

    fitting = [number for number, meaning in enumerate(meanings) if buttons(meaning) <= buttons(name)]
    return max(fitting, key=lambda number: len(buttons(meanings[number])), default=0)
