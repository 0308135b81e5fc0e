"""HTTP requests that wait when a server says so, and try again. Any failure is a `ConnectionError`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import requests
import urllib3
from tqdm import tqdm

BACKOFF_S = 1.0
_RETRIES = 5
_TIMEOUT_S = 60


class _PatientRetry(urllib3.Retry):
    # GitHub throttles with 403 as well as 429.
    RETRY_AFTER_STATUS_CODES = urllib3.Retry.RETRY_AFTER_STATUS_CODES | {403}

    def increment(self, *args: Any, **kwargs: Any) -> Any:
        """Give up at the hourly limit, since GitHub may ban a client that asks again within it."""
        response = kwargs.get("response")
        if response:
            _check_hourly_limit(response)
        return super().increment(*args, **kwargs)

    def sleep(self, response: Any = None) -> None:
        if response and self.get_retry_after(response):
            tqdm.write(f"The server asks us to wait {self.get_retry_after(response):.0f} s.", file=sys.stderr)
        super().sleep(response)


class Transfers(requests.Session):
    """A session whose requests are retried."""

    def __init__(self) -> None:
        super().__init__()
        statuses = (429, 500, 502, 503, 504)
        retry = _PatientRetry(_RETRIES, backoff_factor=BACKOFF_S, status_forcelist=statuses, raise_on_status=False)
        for scheme in ("http://", "https://"):
            self.mount(scheme, requests.adapters.HTTPAdapter(max_retries=retry))

    def content(self, url: str) -> bytes:
        """Get a whole body. The adapter's retries end where the body begins, so one that is cut is retried here."""
        retries = _RETRIES
        while True:
            response = None
            try:
                with self.response(url) as response:
                    return response.content
            except ConnectionError:
                if response is None or not retries:
                    raise
                retries -= 1

    @contextmanager
    def response(self, url: str) -> Iterator[requests.Response]:
        """Give a response whose body is still to be read."""
        try:
            with self.get(url, timeout=_TIMEOUT_S, stream=True) as response:
                if not response.ok:
                    _check_hourly_limit(response)
                response.raise_for_status()
                response.raw.decode_content = True
                yield response
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            raise ConnectionError(f"{error!s:.200}") from None


def _check_hourly_limit(response: Any) -> None:
    if response.headers.get("X-RateLimit-Remaining") == "0":
        raise urllib3.exceptions.HTTPError("this address has used its hourly share of GitHub's requests")
