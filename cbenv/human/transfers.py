"""HTTP requests that wait when a server says so, and try again. Any failure is a `ConnectionError`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from tqdm import tqdm

BACKOFF_S = 1.0
_RETRIES = 5
_TIMEOUT_S = 60


class Transfers:
    """One HTTP session, which the caller must close."""

    def __init__(self, progress: bool):
        import requests
        from urllib3.exceptions import MaxRetryError
        from urllib3.util import Retry

        class Patient(Retry):
            # GitHub throttles with 403 as well as 429.
            RETRY_AFTER_STATUS_CODES = Retry.RETRY_AFTER_STATUS_CODES | {403}

            def increment(self, *values: Any, response: Any = None, **named: Any) -> Any:
                """Give up at the hourly limit, since GitHub may ban a client that asks again within it."""
                if response is not None and _has_spent_the_hour(response.headers):
                    raise MaxRetryError(named["_pool"], None)  # With raise_on_status off, this gives the response.
                return super().increment(*values, **named, response=response)  # type: ignore[misc]

            def sleep(self, response: Any = None) -> None:
                if progress and response and self.get_retry_after(response):
                    tqdm.write(f"The server asks us to wait {self.get_retry_after(response):.0f} s.", file=sys.stderr)
                super().sleep(response)

        retry = Patient(
            _RETRIES, backoff_factor=BACKOFF_S, status_forcelist=(429, 500, 502, 503, 504), raise_on_status=False
        )
        self._progress = progress
        self._session = requests.Session()
        for scheme in ("http://", "https://"):
            self._session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=retry))

    def close(self) -> None:
        self._session.close()

    def content(self, url: str) -> bytes:
        """Get a whole body. The adapter's retries end where the body begins, so one that is cut is retried here."""
        retries = _RETRIES
        while True:
            response = None
            try:
                with self._response(url) as response:
                    return response.content
            except ConnectionError:
                if response is None or not retries:
                    raise
                retries -= 1

    @contextmanager
    def stream(self, url: str, most_bytes: float) -> Iterator[IO[bytes]]:
        """Give a body as a file, with a progress bar."""
        with self._response(url) as response:
            response.raw.decode_content = True
            total = int(response.headers.get("Content-Length", most_bytes))
            with tqdm.wrapattr(response.raw, "read", total, desc="Archive", disable=not self._progress) as stream:
                yield stream

    @contextmanager
    def _response(self, url: str) -> Iterator[Any]:
        import requests
        import urllib3

        try:
            with self._session.get(url, timeout=_TIMEOUT_S, stream=True) as response:
                if _has_spent_the_hour(response.headers) and not response.ok:
                    raise ConnectionError("this address has used its hourly share of GitHub's requests")
                response.raise_for_status()
                yield response
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            raise ConnectionError(f"{error}"[:200]) from None


def _has_spent_the_hour(headers: Any) -> bool:
    return headers.get("X-RateLimit-Remaining") == "0"
