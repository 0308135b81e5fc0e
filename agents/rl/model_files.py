"""Stable-Baselines3's zips, with or without the set-up that `cbenv.save_agent` adds."""

import base64
import io
import json
import pickle
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import cloudpickle

from cbenv.core.errors import InputError, describe
from cbenv.core.job_cache import once_per_job
from cbenv.core.lazy import needs_extra
from cbenv.core.user_code import files_by_value, make_importable
from cbenv.files import migrate
from cbenv.files.atomic import atomic_path
from cbenv.files.pickles import without_source_folders
from cbenv.wrappers.chain import Wrap

from .setup import Setup

FORMAT = 2
_SUMMARY, _SETUP = "cbenv/agent.json", "cbenv/setup.pkl"
_PICKLED = ":serialized:"
_PACKAGES = ("stable_baselines3", "sb3_contrib")

# SB3's own zip does not name its algorithm, so it is told by the policy's module and a setting that only it has.
_ALGORITHMS = [
    ("recurrent", None, "sb3_contrib:RecurrentPPO"),
    ("maskable", None, "sb3_contrib:MaskablePPO"),
    ("tqc", None, "sb3_contrib:TQC"),
    ("crossq", None, "sb3_contrib:CrossQ"),
    ("qrdqn", None, "sb3_contrib:QRDQN"),
    ("", "cg_max_steps", "sb3_contrib:TRPO"),
    ("", "clip_range", "stable_baselines3:PPO"),
    ("", "gae_lambda", "stable_baselines3:A2C"),
    ("", "target_entropy", "stable_baselines3:SAC"),
    ("", "policy_delay", "stable_baselines3:TD3"),
    ("", "exploration_fraction", "stable_baselines3:DQN"),
]


def write_model(model: Any, setup: Setup, wrap: Wrap | None, path: Path) -> None:
    # Acting needs nothing that a user's subclass of an algorithm adds.
    algorithm = next(kind for kind in type(model).__mro__ if kind.__module__.partition(".")[0] in _PACKAGES)
    summary = {"format": FORMAT, "algorithm": f"{algorithm.__module__}:{algorithm.__name__}", "env_id": setup.env_id}
    try:
        with files_by_value():
            content = cloudpickle.dumps({"setup": setup.to_plain(), "wrap": wrap})
    except Exception as error:
        raise InputError(f"wrap= cannot be saved ({describe(error):.160}); let it hold only plain values") from error
    added = {_SUMMARY: json.dumps(summary, indent=2).encode(), _SETUP: without_source_folders(content)}
    write_zip(model, path, added)


def write_zip(model: Any, path: Path, added: Mapping[str, bytes], exclude: Sequence[str] = ()) -> None:
    """As the model's own `save` does, but without the user's folders, and with the `added` files."""
    saved = io.BytesIO()
    with files_by_value():
        model.save(saved, exclude=["tensorboard_log", *exclude])
    with zipfile.ZipFile(saved) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    settings = json.loads(members["data"])
    for name, value in settings.items():
        if isinstance(value, dict) and _PICKLED in value:
            pickled = without_source_folders(base64.b64decode(value[_PICKLED]))
            # The rest only describes the object, and may quote its paths.
            settings[name] = {key: value[key] for key in (":type:", "__module__") if key in value}
            settings[name][_PICKLED] = base64.b64encode(pickled).decode()
    members["data"] = json.dumps(settings, indent=4).encode()
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, content in {**members, **added}.items():
            archive.writestr(name, content)


def read_settings(file: Path, data: bytes = b"") -> dict[str, Any]:
    """What a zip says of its model. Reading this runs no code."""
    try:
        with zipfile.ZipFile(io.BytesIO(data) if data else file) as archive:
            settings = json.loads(archive.read("data"))
            summary = json.loads(archive.read(_SUMMARY)) if _SUMMARY in archive.namelist() else {}
        version = int(summary.get("format", FORMAT))
        settings |= {"policy_module": settings["policy_class"]["__module__"], "algorithm": summary.get("algorithm")}
    except (zipfile.BadZipFile, zlib.error, AttributeError, KeyError, TypeError, ValueError):
        raise InputError(f"{file} is not a Stable-Baselines3 model; give a file from cbenv.save_agent") from None
    migrate.refuse_newer(file, version, FORMAT)
    return settings


def open_model(path: Path) -> tuple[Any, Setup | None, Wrap | None]:
    """The model, and what `save_agent` stored with it."""
    file = path.expanduser().absolute()
    if not file.is_file():
        raise InputError(f"there is no file {file}; check the path")
    return _load(file)


@once_per_job
def _load(file: Path) -> tuple[Any, Setup | None, Wrap | None]:
    data = file.read_bytes()
    settings = read_settings(file, data)
    fitting = (
        name for part, key, name in _ALGORITHMS if part in settings["policy_module"] and (not key or key in settings)
    )
    if not (name := settings["algorithm"] or next(fitting, None)):
        raise InputError(f"cannot tell which algorithm wrote {file}; save the model with cbenv.save_agent")
    with needs_extra("train"):
        algorithm = getattr(import_module(name.partition(":")[0]), name.partition(":")[2])
    make_importable()  # For a user's own network or wrapper.
    try:
        # Acting needs no replay buffer, which would take gigabytes. Nor may loading reseed the process.
        replaced = {"buffer_size": 1, "seed": None}
        with import_module("torch").random.fork_rng([]):
            model = algorithm.load(io.BytesIO(data), device="cpu", custom_objects=replaced)
        if not settings["algorithm"]:
            return model, None, None
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            stored = pickle.loads(archive.read(_SETUP))
    except (ValueError, RuntimeError, KeyError, zlib.error, zipfile.BadZipFile, pickle.PickleError) as error:
        raise InputError(f"{file} cannot be loaded ({error!s:.200}); save the model again") from error
    return model, Setup.from_plain(stored["setup"]), stored["wrap"]


def detached(policy: Any) -> Any:
    """A copy that can itself be copied. After learning, a policy holds tensors of a graph, which deepcopy refuses."""
    return pickle.loads(cloudpickle.dumps(policy))
