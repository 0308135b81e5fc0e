"""Writing and reading Stable-Baselines3's zips, with the card that `cbenv.save_agent` adds."""

import base64
import io
import json
import pickle
import zipfile
import zlib
from pathlib import Path
from typing import Any

import cloudpickle

from cbenv.core import InputError, describe, loading, needs_extra
from cbenv.core.job_cache import once_per_job
from cbenv.core.user_code import files_by_value, import_address, make_importable
from cbenv.files import migrate
from cbenv.files.atomic import atomic_path
from cbenv.files.pickles import without_source_folders
from cbenv.wrappers.chain import Wrap

from .card import PolicyCard, recorded_card

FORMAT = 3
_SUMMARY = "cbenv/agent.json"
_CARD = "cbenv/setup.pkl"
_PICKLED = ":serialized:"

# SB3's own zip does not name its algorithm. The policy's module tells it, or else a setting that only it has.
_BY_MODULE = {
    "recurrent": "sb3_contrib:RecurrentPPO",
    "maskable": "sb3_contrib:MaskablePPO",
    "tqc": "sb3_contrib:TQC",
    "crossq": "sb3_contrib:CrossQ",
    "qrdqn": "sb3_contrib:QRDQN",
}
_BY_SETTING = {
    "cg_max_steps": "sb3_contrib:TRPO",
    "clip_range": "stable_baselines3:PPO",
    "gae_lambda": "stable_baselines3:A2C",
    "target_entropy": "stable_baselines3:SAC",
    "policy_delay": "stable_baselines3:TD3",
    "exploration_fraction": "stable_baselines3:DQN",
}

_read_once = once_per_job(Path.read_bytes)


def write_agent(model: Any, card: PolicyCard, wrap: Wrap | None, path: Path) -> None:
    """Save a user's model with its card beside it. On the model, the card would outlive a change of environment."""
    try:
        with files_by_value():
            content = cloudpickle.dumps({"setup": card.to_plain(), "wrap": wrap})
    except Exception as error:  # Pickling a user's object can raise anything.
        raise InputError(f"wrap= cannot be saved ({describe(error):.160}); let it hold only plain values") from error
    write_zip(model, path, {_CARD: without_source_folders(content)}, exclude=[])


def write_zip(
    model: Any,
    path: Path,
    added: dict[str, Any],
    exclude: list[str],
) -> None:
    """Save a model as its own `save` does, but atomically, without the user's folders, and with the `added` files."""
    saved = io.BytesIO()
    with files_by_value():
        model.save(saved, exclude=["tensorboard_log", *exclude])
    with zipfile.ZipFile(saved) as archive:
        members = added | {name: archive.read(name) for name in archive.namelist()}

    settings = json.loads(members["data"])
    for name, value in settings.items():
        if isinstance(value, dict) and _PICKLED in value:
            pickled = without_source_folders(base64.b64decode(value[_PICKLED]))
            # The other keys only describe the object, and may quote its paths.
            settings[name] = {key: value[key] for key in (":type:", "__module__") if key in value}
            settings[name][_PICKLED] = base64.b64encode(pickled).decode()
    members["data"] = json.dumps(settings, indent=4)

    # Acting needs nothing that a user's subclass of an algorithm adds.
    packages = "stable_baselines3.", "sb3_contrib."
    cls = next(cls for cls in type(model).__mro__ if cls.__module__.startswith(packages))
    members[_SUMMARY] = json.dumps({"format": FORMAT, "algorithm": f"{cls.__module__}:{cls.__name__}"})
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def read_settings(file: Path) -> dict[str, Any]:
    """Read what a zip says of its model, with its `algorithm`. This runs no code."""
    try:
        with zipfile.ZipFile(io.BytesIO(_read_once(file))) as archive:
            settings = json.loads(archive.read("data"))
            if _SUMMARY in archive.namelist():
                settings |= json.loads(archive.read(_SUMMARY))
        version = int(settings.get("format", FORMAT))
        module = settings["policy_class"]["__module__"]
    except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError):
        raise InputError(
            f"{file} is not a Stable-Baselines3 model, or is damaged; give a file from cbenv.save_agent"
        ) from None
    migrate.refuse_newer(file, version, FORMAT)

    for part, algorithm in _BY_MODULE.items():
        if module.startswith("sb3_contrib") and part in module:
            settings.setdefault("algorithm", algorithm)
    for key, algorithm in _BY_SETTING.items():
        if key in settings:
            settings.setdefault("algorithm", algorithm)
    return settings


@once_per_job
def open_model(path: Path) -> tuple[Any, PolicyCard, Wrap | None]:
    """Load a model, its card, and any `wrap` that was saved with it."""
    file = path.expanduser().absolute()
    if not file.is_file():
        raise InputError(f"there is no file {file}; check the path")
    settings = read_settings(file)
    if "algorithm" not in settings:
        raise InputError(f"cannot tell which algorithm wrote {file}; save the model with cbenv.save_agent")
    with needs_extra("train"):
        import torch

        algorithm = import_address(settings["algorithm"])

    make_importable()  # For a user's own network or wrapper.
    data = io.BytesIO(_read_once(file))
    with loading(str(file)), torch.random.fork_rng([]):
        # Acting needs no replay buffer, which would take gigabytes. Nor may loading reseed the process.
        model = algorithm.load(data, device="cpu", custom_objects={"buffer_size": 1, "seed": None})
        archive = zipfile.ZipFile(data)
        if _CARD not in archive.namelist():
            return model, recorded_card(model), None
        stored = pickle.loads(archive.read(_CARD))
    card = PolicyCard.from_plain(migrate.policy_card(stored["setup"]), file)
    return model, card, stored["wrap"]


def detached(policy: Any) -> Any:
    """Copy a policy. After learning it holds tensors of a graph, which `deepcopy` refuses."""
    return pickle.loads(cloudpickle.dumps(policy))
