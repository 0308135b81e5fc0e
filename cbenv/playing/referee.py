"""Former names."""

from typing import Any

from ..core.errors import noting
from .evaluation import blame_agent as blame_agent


def naming(agent: str, problem: str = "") -> Any:
    return noting(f"agent {agent!r}{problem}")
