"""How many threads torch uses."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager


def one_thread() -> AbstractContextManager[None]:
    """The order of a sum, and so a seeded result, would otherwise depend on the number of cores."""
    return torch_threads(1)


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    import torch

    threads = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
