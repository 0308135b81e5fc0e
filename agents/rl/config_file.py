"""A run's settings as `config.toml`, from which it can be repeated."""

import os
import re
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Any

import tomli_w

from cbenv.core import InputError, arguments, noting
from cbenv.files import migrate
from cbenv.files.atomic import write_text

from .config import TrainConfig

FORMAT = 1

_NONE = "None"
"""TOML has no such value, so it is spelled as in `--set`."""
_FILE = re.compile(r"^(photos:)?(.+?)(?=:\w+(?:$|,)|,\s*\w+\s*=|$)")
"""The part of a setting that may be a path, as in `photos:FOLDER`, `FILE.py:Class` or `FILE.zip,key=value`."""


def write_config(config: TrainConfig, file: Path) -> None:
    """Paths are written from the file's folder, so that it works from anywhere and moves with a project."""

    def relative(text: str, key: str) -> str:
        path = Path(text).expanduser()
        is_name = text.isidentifier() and key not in ("data", "scenes")
        if is_name or not os.path.exists(path):  # noqa: PTH110 (Path's may raise)
            return text
        return "./" + Path(os.path.relpath(path.resolve(), file.parent.resolve())).as_posix()

    settings = {name: value for name, value in config.as_json().items() if value not in (None, {})}
    table = {"format": FORMAT} | _translated(settings, {None: _NONE}, relative)
    write_text(file, tomli_w.dumps(table))


def read_config(file: Path) -> dict[str, Any]:
    def found(text: str, key: str) -> str:
        return os.path.normpath(file.parent.resolve() / text) if text.startswith("./") else text

    try:
        settings = tomllib.loads(file.read_text("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise InputError(f"{file}: is not TOML in UTF-8 ({error}); mend it") from None
    with noting(str(file)):
        migrate.refuse_newer(file, arguments.whole("format", settings.pop("format", FORMAT)), FORMAT)
        for name in settings:
            arguments.choice("a key", name, [field.name for field in fields(TrainConfig)])
    return _translated(settings, {_NONE: None}, found)


def _translated(value: Any, spellings: dict, move: Any, key: str = "") -> Any:
    """Respell None throughout some settings, and `move` whatever may be a path."""
    if isinstance(value, dict):
        return {name: _translated(part, spellings, move, name) for name, part in value.items()}
    if isinstance(value, list):
        return [_translated(part, spellings, move, key) for part in value]
    if value in spellings:
        return spellings[value]
    if isinstance(value, str):
        return _FILE.sub(lambda match: (match[1] or "") + move(match[2], key), value)
    return value
