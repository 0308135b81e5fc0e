"""What installed packages register under the entry-point groups `cbenv.*`. Ours come in the same way."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points


@cache
def plugins(kind: str) -> dict[str, EntryPoint]:
    """Those of one group, by name. Another package cannot take one of our names, or `random` might be anything."""
    entries = sorted(entry_points(group=f"cbenv.{kind}"), key=is_ours)
    return dict(sorted({entry.name: entry for entry in entries}.items()))


def is_ours(entry: EntryPoint) -> bool:
    return entry.module.partition(".")[0] in ("cbenv", "cbenv_agents")
