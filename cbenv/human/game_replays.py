"""A person's recorded play, as episodes of a game under `Foveate`."""

import hashlib
from collections.abc import Iterator, Mapping
from statistics import mode
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import Array, InputError
from ..playing.games import make_game, split_settings
from ..playing.teacher_forcing import checked_layout
from ..wrappers.chain import Wrap
from ..wrappers.foveate import Foveate
from .dataset import Demonstration, checked_parts
from .game_recording import GAME_GAZE, GameRecording
from .recorded_game import RecordedGame

ALE_ACTIONS = (
    *("NOOP", "FIRE", "UP", "RIGHT", "LEFT", "DOWN", "UPRIGHT", "UPLEFT", "DOWNRIGHT", "DOWNLEFT"),
    *("UPFIRE", "RIGHTFIRE", "LEFTFIRE", "DOWNFIRE", "UPRIGHTFIRE", "UPLEFTFIRE", "DOWNRIGHTFIRE", "DOWNLEFTFIRE"),
)
"""Atari's full set of actions, by number."""

_EPISODE_FRAMES = 400


class GameDemonstrations:
    """Stretches of a recording, each as an episode. An action is the person's cell of gaze, and then their move."""

    name = GAME_GAZE
    stimuli = ()

    def __init__(
        self,
        recording: GameRecording,
        split: str,
        game: str | None,
        seed: int,
        settings: Mapping[str, Any],
        wrap: Wrap | None,
    ):
        game = game or recording.game
        if not game:
            raise InputError("the recording's folder is named for no Atari game; give the game's id as task")
        recording.check_game(game)
        of_game, self._of_eye = split_settings(settings)
        self._game = make_game(game, of_game)
        is_discrete = isinstance(self._game.action_space, gym.spaces.Discrete)
        if not is_discrete or self._of_eye.get("gaze_model"):
            raise InputError("demonstrations need a game with a Discrete action, and gaze as a part of the action")

        self.env = Foveate(self._game, **self._of_eye)
        self.credit = recording.source
        self._recording = recording
        self._seed = seed
        self._wrap = wrap
        self._moves = _moves(recording, self._game)

        parts = checked_parts(split)
        first_scored = recording.splits()[2][0]
        first = 0 if "train" in parts else first_scored
        end = first_scored if parts == ("train",) else len(recording.frames)
        self._stretches = []
        for start in range(first, end - 1, _EPISODE_FRAMES):
            stop = min(start + _EPISODE_FRAMES + 1, end)
            self._stretches.append((start, 0, stop))

    def at_every_phase(self) -> "GameDemonstrations":
        """Repeat each stretch from its second frame and so on, so that no frame is lost to the frame skip."""
        skip = RecordedGame(self._game, self._recording.frames)._frameskip
        stretches = []
        for start, _, end in self._stretches:
            for phase in range(min(skip, end - 1 - start)):
                stretches.append((start, phase, end))
        self._stretches = stretches
        return self

    def __len__(self) -> int:
        return len(self._stretches)

    def __iter__(self) -> Iterator[Demonstration]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: int) -> Demonstration:
        start, phase, end = self._stretches[index]
        chosen = slice(start + phase, end)
        gaze = self._recording.held_gaze[chosen]
        moves = self._moves[chosen]
        recorded = RecordedGame(self._game, self._recording.frames[chosen])
        game = Foveate(recorded.with_gaze(gaze), **self._of_eye)
        env = self._wrap(game) if self._wrap else game

        observations = [env.reset(seed=self._seed + start + phase)[0]]
        frames = [recorded.frame]
        layout = checked_layout(env)
        actions = []
        areas = []
        is_over = False
        while not is_over:
            # Any action will do. The person's is known only once the step has shown how many frames it spans.
            layout.gaze = game.gaze
            hold, _ = layout.action_toward(game.gaze)
            observation, _, _, is_over, _ = env.step(hold)
            action, area = layout.action_toward(gaze[recorded.frame])
            action[1] = mode(moves[frames[-1] : recorded.frame])
            observations.append(observation)
            frames.append(recorded.frame)
            actions.append(action)
            areas.append(area)

        return Demonstration(
            subject="player",
            stimulus=f"frames {start}-{end - 1}",
            observations=observations,
            actions=np.array(actions),
            rewards=np.zeros(len(actions)),
            terminated=False,
            gazes=gaze[frames],
            areas=np.array(areas),
        )

    def fingerprint(self) -> str:
        parts = [self._recording.gaze.tobytes(), self._moves.tobytes(), *self._recording.frames]
        return hashlib.sha256(b"".join(parts)).hexdigest()


def _moves(recording: GameRecording, game: Any) -> Array:
    """The game's action on each frame. Where none was recorded, the one before goes on."""
    recorded = recording.actions
    if recorded.max() < 0:
        raise InputError("the recording has no actions; add a column named action to its gaze table")
    in_game = np.arange(game.action_space.n)
    if hasattr(game.unwrapped, "get_action_meanings"):
        meanings = game.unwrapped.get_action_meanings()
        in_game = np.array([nearest_action(name, meanings) for name in ALE_ACTIONS])
    if recorded.max() >= len(in_game):
        raise InputError(f"the recording has the action {recorded.max()}; give numbers below {len(in_game)}")

    known = np.where(recorded >= 0, range(len(recorded)), 0)
    last_known = np.maximum.accumulate(known)
    return in_game[recorded[last_known].clip(0)]


def nearest_action(name: str, meanings: list[str]) -> int:
    """The game's action with most of these buttons and no other, since it ignores those that it has no use for."""

    def buttons(meaning: str) -> set[str]:
        return {button for button in ("UP", "DOWN", "LEFT", "RIGHT", "FIRE") if button in meaning}

    sizes = {}
    for number, pressed in enumerate(map(buttons, meanings)):
        if pressed <= buttons(name):
            sizes[number] = len(pressed)
    return max(sizes, key=sizes.__getitem__, default=0)
