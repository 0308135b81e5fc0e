"""Demonstrations as a Minari data set."""

import json
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
from tqdm import tqdm

from ..core.errors import InputError
from ..core.lazy import needs_extra
from ..core.version import __version__
from ..task.lookup import task_id
from .replays import Demonstration, Demonstrations

FORMAT = 1


def export(
    episodes: Demonstrations, dataset_id: str, credit: str, overwrite: bool = False, progress: bool = True
) -> Path:
    """Write them in Minari's own folder. The data set appears under its id only once it is whole."""
    with needs_extra("minari"):
        import h5py  # noqa: F401
        import minari
        from minari.dataset.minari_dataset import parse_dataset_id
        from minari.storage import get_dataset_path
    try:
        namespace, _, _ = parse_dataset_id(dataset_id)
    except (ValueError, TypeError):
        raise InputError(f"{dataset_id!r} is no Minari id; write one such as people/interiors-v0") from None
    if (path := Path(get_dataset_path(dataset_id))).exists() and not overwrite:
        raise InputError(f"{path}: already exists; choose another id, or pass --overwrite")
    draft_id = f"{namespace + '/' if namespace else ''}unfinished_{uuid4().hex}-v0"
    draft, labels, env = Path(get_dataset_path(draft_id)), list[dict[str, str]](), episodes.env
    description = f"People's fixations, replayed through {task_id(env)} by cbenv {__version__}. {credit}"

    def buffers() -> Iterator[Any]:
        for number, episode in enumerate(tqdm(episodes, unit=" episodes", disable=not progress)):
            labels.append({"subject": episode.subject, "stimulus": episode.stimulus})
            yield minari.data_collector.EpisodeBuffer(id=number, **_fields(episode))

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* None")  # It asks for an author's address, and the like.
            storage = minari.create_dataset_from_buffers(
                draft_id,
                buffers(),
                observation_space=env.observation_space,
                action_space=env.action_space,
                algorithm_name="people's gaze",
                description=description.strip(),
                data_format="hdf5",
                jpeg_encoding=False,  # It would change the views by tens of grey levels, and fails on six channels.
            ).storage
        storage.update_episode_metadata(labels)
        _rename(draft / "data/metadata.json", dataset_id, credit)
        replaced = path.rename(draft.with_name(f"replaced_{draft.name}")) if path.exists() else None
        draft.rename(path)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    if replaced:
        shutil.rmtree(replaced)
    return path


def _rename(metadata: Path, dataset_id: str, credit: str) -> None:
    added = {"dataset_id": dataset_id, "credit": credit, "cbenv_format": FORMAT}
    metadata.write_text(json.dumps(json.loads(metadata.read_text()) | added))


def _fields(episode: Demonstration) -> dict[str, Any]:
    is_last = np.arange(len(episode.actions)) == len(episode.actions) - 1
    return {
        "observations": {
            key: np.stack([seen[key] for seen in episode.observations]) for key in episode.observations[0]
        },
        "actions": episode.actions,
        "rewards": episode.rewards,
        "terminations": is_last & episode.terminated,
        "truncations": is_last & (not episode.terminated),
        "infos": {},
    }
