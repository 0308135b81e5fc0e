"""A Dask cluster as an executor."""

import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from ...core.errors import InputError, InputWarning
from ...core.lazy import needs_extra

_CONNECT_TIMEOUT_S = 10


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    with needs_extra("cluster"):
        from distributed import Client
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers ({error!s:.100}); check the address, as tcp://HOST:PORT"
        ) from None
    with client:
        if not client.nthreads():
            warnings.warn(f"{address} has no workers yet; trials will start when one joins", InputWarning, stacklevel=3)
        yield client.get_executor(pure=False)
