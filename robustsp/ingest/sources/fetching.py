"""What the downloads share: requests that urllib3 retries, and a folder for what has arrived so far."""

import contextlib
import hashlib
import json
import textwrap
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import requests
import urllib3
from requests.adapters import HTTPAdapter

from robustsp._paths import datasets_folder, draft_of
from robustsp._version import __version__
from robustsp.errors import DataError, DownloadError
from robustsp.ingest.store.writing import check_destination

GITHUB = "https://raw.githubusercontent.com"
MAX_BYTES = 256 << 20
LONGEST_WAIT_S = 60
# To connect, and to be answered. The portal may have to search hundreds of millions of rows.
TIMEOUTS_S = 5.0, 180.0
_TOKEN_HEADER = "X-App-Token"
_KEPT = "what has arrived is kept"


class Status(NamedTuple):
    """What a download is doing, and the share of it that is done."""

    text: str
    share: float


Progress = Callable[[Status], None]


class _Retry(urllib3.Retry):
    """Stops where it would otherwise sleep for hours."""

    def parse_retry_after(self, retry_after: str) -> float:
        seconds = 0.0
        with contextlib.suppress(urllib3.exceptions.InvalidHeader):
            seconds = super().parse_retry_after(retry_after)
        if seconds > LONGEST_WAIT_S:
            raise DownloadError(
                f"The server asks for a wait of {seconds / 60:.0f} minutes. Start again then; {_KEPT}."
            )
        return seconds


# Limits are mostly by the minute, so the waits add up to one. 202 is the portal's "ask again".
RETRY = _Retry(
    5,
    connect=1,
    read=1,
    other=0,
    status_forcelist={202, 408, 429, 500, 502, 503, 504},
    backoff_factor=2,
    raise_on_status=False,
)


class Client(requests.Session):
    """Fetches from below one base address, into files of one folder."""

    def __init__(self, base: str, folder: Path, token: str = "") -> None:
        super().__init__()
        if not base.startswith(("http://", "https://")):
            raise DownloadError(f"{base!r} is not an http or https address.")
        self.base, self._token = base.rstrip("/"), token
        self.folder, self.files = folder, list[Path]()
        self.headers["User-Agent"] = f"robustsp/{__version__}"
        self.headers.update({_TOKEN_HEADER: token} if token else {})
        for scheme in list(self.adapters):
            self.mount(scheme, HTTPAdapter(max_retries=RETRY))

    def fetch(self, path: str, query: Mapping[str, str | int] | None = None) -> bytes:
        """Fetch one file or answer."""
        host = self.base.split("/")[2].rpartition("@")[2]
        # Retry ends with an answer's headers, so it does not see a body that breaks off.
        for _ in range(3):
            try:
                with self.get(f"{self.base}/{path}", params=query, stream=True, timeout=TIMEOUTS_S) as answer:
                    body = bytearray()
                    for chunk in answer.iter_content(1 << 16):
                        body += chunk
                        if len(body) > MAX_BYTES:
                            raise DownloadError(
                                f"{path} is over {MAX_BYTES >> 20} MB, far more than it should be."
                            )
            except requests.exceptions.ChunkedEncodingError:
                continue
            except requests.exceptions.SSLError:
                raise DownloadError(f"No trusted connection to {host} could be made.") from None
            except (requests.RequestException, ValueError):
                raise DownloadError(f"Cannot reach {host}. Are you offline?") from None
            if answer.status_code != 200:
                raise DownloadError(f"{host} refused {path} with {self._refusal(answer, bytes(body))}")
            return bytes(body)
        raise DownloadError(f"{path} keeps breaking off. Try again later; {_KEPT}.")

    def fetch_json(self, path: str, query: Mapping[str, str | int] | None = None) -> Any:
        try:
            return json.loads(self.fetch(path, query))
        except ValueError:
            raise DownloadError(f"The answer for {path} is not JSON. Try again later; {_KEPT}.") from None

    def file(self, name: str) -> Path:
        """Name a file that is kept until the download has succeeded."""
        self.files.append(self.folder / name)
        return self.files[-1]

    def fetch_checked(self, name: str, expected: str) -> Path:
        """Fetch the file of this name and git blob id, unless an earlier run has."""
        if not (path := self.file(name)).exists() or blob_id(path.read_bytes()) != expected:
            if blob_id(body := self.fetch(name)) != expected:
                raise DownloadError(
                    f"{name} is not the published file: its git blob id is {blob_id(body)[:12]}, not "
                    f"{expected[:12]}. A proxy or a sign-in page may have changed it. Nothing was imported."
                )
            write_whole(path, body)
        return path

    def rebuild_auth(self, prepared_request: requests.PreparedRequest, response: requests.Response) -> None:
        """Keep the token from following a redirect to another server."""
        super().rebuild_auth(prepared_request, response)
        if self.should_strip_auth(response.request.url or "", prepared_request.url or ""):
            prepared_request.headers.pop(_TOKEN_HEADER, None)

    def _refusal(self, answer: requests.Response, body: bytes) -> str:
        """Word a refusal, with the server's reason: plain text, or the portal's `message` in JSON."""
        code, is_text = answer.status_code, answer.headers.get("Content-Type", "").startswith("text/plain")
        said = ""
        with contextlib.suppress(ValueError, RecursionError, LookupError, TypeError):
            said = body.decode() if is_text else str(json.loads(body)["message"])
        said = textwrap.shorten(said.replace(self._token, "(the token)") if self._token else said, 400)
        advice = f" Try again later; {_KEPT}." * (code in RETRY.status_forcelist)
        advice += " Check ROBUSTSP_PORTAL_TOKEN." * bool(self._token and code in (401, 403))
        return f"HTTP {code}{f', saying {said!r}' if said else ''}.{advice}"


def blob_id(content: bytes) -> str:
    """Compute the id that git gives a file with this content."""
    return hashlib.sha1(b"blob %d\0" % len(content) + content, usedforsecurity=False).hexdigest()


@contextlib.contextmanager
def downloading(name: str, base: str, out: Path, by_hand: str, token: str = "") -> Iterator[Client]:
    """Give a download for `out` its client, and end the message of any failure with how to go on by hand."""
    check_destination(out)
    # Not in the cache, which may be read-only or emptied at any time.
    folder = datasets_folder().parent / "downloads" / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with Client(base, folder, token) as client:
            yield client
        for path in client.files:
            path.unlink(missing_ok=True)
    except DownloadError as error:
        raise DownloadError(f"{error}\n{by_hand}") from None
    except DataError as error:
        raise DataError(f"{error.cause}\nThe downloaded files are kept in {folder}.") from None
    except OSError as error:
        raise DownloadError(
            f"Cannot keep the download in {folder}: {error.strerror or error}. "
            "Free some space there, or set ROBUSTSP_HOME to another folder."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            folder.rmdir()


def write_whole(path: Path, content: bytes) -> None:
    with draft_of(path) as draft:
        draft.write_bytes(content)
