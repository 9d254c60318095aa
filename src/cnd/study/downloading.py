"""One file from an address, with time-outs and retries."""

import requests
from requests.adapters import HTTPAdapter, Retry

_TIMEOUT_SECONDS = (5, 20)
_RETRY = Retry(total=2, backoff_factor=0.5, status_forcelist=(429, 500, 502, 503, 504))


def download(address: str, max_bytes: int) -> bytes:
    """A failure is an OSError with a short message."""
    data = bytearray()
    try:
        with requests.Session() as session:
            session.mount(address, HTTPAdapter(max_retries=_RETRY))
            with session.get(address, timeout=_TIMEOUT_SECONDS, stream=True) as response:
                response.raise_for_status()
                for chunk in response.iter_content(1 << 16):
                    data += chunk
                    if len(data) > max_bytes:
                        raise OSError("far larger than the archive should be")
    except requests.RequestException as error:
        status = "" if error.response is None else f" {error.response.status_code}"
        raise OSError(f"{type(error).__name__}{status}") from None
    return bytes(data)
