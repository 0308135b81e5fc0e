"""How many threads the numerical libraries use."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any


@contextmanager
def limited_threads(count: int = 1) -> Iterator[None]:
    """Limit the threads of BLAS, OpenMP, OpenCV and torch within the block, as far as they are loaded.

    Each would take a thread for every core. Those fight with other work, and the order of a sum, and so a seeded
    result, would depend on the machine.
    """
    torch = sys.modules.get("torch")
    cv2 = sys.modules.get("cv2")
    with ExitStack() as stack:
        if torch:
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(count)
        if cv2 and cv2.getNumThreads() != count:
            stack.callback(cv2.setNumThreads, cv2.getNumThreads())
            cv2.setNumThreads(count)
        stack.enter_context(_pools(len(sys.modules)).limit(limits=count))
        yield


@lru_cache(maxsize=1)
def _pools(module_count: int) -> Any:
    """Finding them takes milliseconds, so it is done again only after an import."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
