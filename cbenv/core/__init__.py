"""What every other layer needs. The commonest names are gathered here, so that a file imports them on one line."""

from .agent import Agent, Instructions, Observation
from .arguments import Size
from .display import GREY, Box, Display, Point
from .errors import AgentError, InputError, InputWarning, describe, loading, noting
from .eye import Eye
from .lazy import needs_extra
from .names import canonical
from .scanpath import Scanpath
from .threads import limited_threads
from .types import Array, PathLike
