"""Demonstrations as a Minari data set."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec
from tqdm import tqdm

from ..core import InputError, needs_extra
from ..core.version import __version__
from ..files import atomic
from ..files.privacy import without_folders
from ..task.lookup import task_id
from ..wrappers.foveate import foveate_in
from .game_replays import GameDemonstrations
from .replays import Demonstrations

FORMAT = 1
_SPARE_BYTES = 2**18


def export(
    episodes: Demonstrations | GameDemonstrations,
    dataset_id: str,
    credit: str,
    overwrite: bool = False,
) -> Path:
    """Write demonstrations in Minari's own folder. The data set appears under its id only once it is whole."""
    with needs_extra("minari"):
        import h5py  # noqa: F401
        import minari
        from minari.dataset.minari_dataset import parse_dataset_id
        from minari.dataset.minari_storage import MinariStorage
        from minari.namespace import create_namespace, list_local_namespaces
        from minari.storage import get_dataset_path

    try:
        namespace, _, _ = parse_dataset_id(dataset_id)
    except (ValueError, TypeError):
        raise InputError(f"{dataset_id!r} is no Minari id; write one such as people/search-v0") from None
    # Minari cannot measure a data set at a relative path.
    root = Path(get_dataset_path()).absolute()
    path = root / dataset_id
    if path.exists() and not (path / "data").is_dir():
        raise InputError(f"{path}: exists, and is no Minari data set; choose another id")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: already exists; choose another id, or pass --overwrite")

    env = episodes.env
    spec = _spec(env)
    description = f"People's fixations, replayed through {spec.id} by cbenv {__version__}. {credit}"
    # Minari lists no hidden folder, even if a kill leaves it behind.
    with atomic.writing(path), TemporaryDirectory(prefix=".cbenv-", dir=root) as hidden:
        draft = Path(hidden, "draft")
        draft.mkdir()
        # JPEG would change the views by tens of grey levels, and fails on six channels.
        storage = MinariStorage.new(draft / "data", env.observation_space, env.action_space, spec, jpeg_encoding=False)
        storage.update_metadata(
            {
                "dataset_id": dataset_id,
                "algorithm_name": "people's gaze",
                "description": description.strip(),
                "minari_version": minari.__version__,
                "requirements": [f"cbenv>={__version__}"],
                "credit": credit,
                "cbenv_format": FORMAT,
            }
        )

        for number, episode in enumerate(tqdm(episodes, unit=" episodes")):
            observations = {}
            byte_count = 0
            for key in episode.observations[0]:
                observations[key] = np.stack([seen[key] for seen in episode.observations])
                byte_count += observations[key].nbytes
            _check_room(draft / "data/main_data.hdf5", byte_count)

            steps = len(episode.actions)
            is_last = np.arange(steps) == steps - 1
            buffer = minari.data_collector.EpisodeBuffer(
                id=number,
                observations=observations,
                actions=episode.actions,
                rewards=episode.rewards,
                terminations=is_last & episode.terminated,
                truncations=is_last & (not episode.terminated),
                infos={},
            )
            storage.update_episodes([buffer])
            labels = {"subject": episode.subject, "stimulus": episode.stimulus}
            storage.update_episode_metadata([labels], [number])

        if namespace and namespace not in list_local_namespaces():
            create_namespace(namespace)
        replaced = Path(hidden, "replaced")
        try:
            if path.exists():
                atomic.replace(path, replaced)
            atomic.replace(draft, path)
        finally:
            if replaced.exists() and not path.exists():  # Windows renames no folder with an open file in it.
                atomic.replace(replaced, path)
    return path


def _spec(env: gym.Env) -> EnvSpec:
    """The task and its eye, without the images, which are in another place on each machine."""
    if foveate_in(env) and env.spec:
        wrappers = []
        for wrapper in env.spec.additional_wrappers:
            wrappers.append(replace(wrapper, kwargs=without_folders(wrapper.kwargs)))
        return replace(env.spec, kwargs=without_folders(env.spec.kwargs), additional_wrappers=tuple(wrappers))
    spec = gym.spec(task_id(env))
    given = dict(getattr(env.unwrapped.spec, "kwargs", {}))
    given.pop("scenes", None)
    return replace(spec, kwargs=without_folders(spec.kwargs | given))


def _check_room(file: Path, byte_count: int) -> None:
    """HDF5 crashes the process if a write fails, so a plain write tries first."""
    with file.open("ab", buffering=0) as stream:
        end = stream.tell()
        left = 2 * byte_count + _SPARE_BYTES
        try:
            while left:
                left -= stream.write(bytes(left))
        finally:
            stream.truncate(end)
