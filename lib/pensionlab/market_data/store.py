"""Where the data are kept, and how they get there."""

import io
import os
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pensionlab.errors import Failure, InputError
from pensionlab.files import write_whole
from pensionlab.market_data.series import COLUMNS, MEGABYTES, Series, read_file

_FRED = "https://fred.stlouisfed.org/graph/fredgraph.csv?id="
SOURCES = {
    "GS1.csv": f"{_FRED}GS1",
    "GS10.csv": f"{_FRED}GS10",
    "GS20.csv": f"{_FRED}GS20",
    "sp500.csv": "https://raw.githubusercontent.com/datasets/s-and-p-500/HEAD/data/data.csv",
}
_SILENT_SECONDS = 30


def _pooch() -> Any:
    """The downloader, imported on first use. In a notebook it would warn that it has no progress bar."""
    with warnings.catch_warnings(action="ignore"):
        import pooch
    return pooch


def own_folder() -> Path | None:
    """The folder that ``PENSIONLAB_DATA`` names, if it is set."""
    name = os.environ.get("PENSIONLAB_DATA")
    return Path(os.path.expanduser(name)) if name else None


def data_folder() -> Path:
    """The user's own folder, or else the cache that ``fetch`` fills."""
    return own_folder() or Path(_pooch().os_cache("pensionlab"), "us-market")


def _find(folder: Path, name: str) -> Path | None:
    if (folder / name).is_file():
        return folder / name
    return min((path for path in folder.glob("*") if path.name.casefold() == name.casefold()), default=None)


def missing_data(folder: Path | None = None) -> str:
    """What is missing and how to get it, or nothing if every file is there."""
    place = folder or data_folder()
    if not (names := ", ".join(name for name in COLUMNS if not _find(place, name))):
        return ""
    if folder:
        return f"the folder {place} lacks {names}."
    if own_folder():
        return (
            f"the folder that PENSIONLAB_DATA names lacks {names}. "
            "Put the US market data there, or unset it and run 'pensionlab data fetch'."
        )
    return (
        "the US market data are not on this machine. Run 'pensionlab data fetch', "
        f"or set PENSIONLAB_DATA to a folder with {', '.join(COLUMNS)}."
    )


def read_folder(folder: Path | None = None) -> dict[str, Series]:
    """Every series, by its column's name."""
    if reason := missing_data(folder):
        raise InputError(reason)
    folder = folder or data_folder()
    files = (read_file(_find(folder, name) or folder / name, columns) for name, columns in COLUMNS.items())
    return {series.name: series for file in files for series in file}


class _Reply(io.BytesIO):
    def write(self, chunk: Any) -> int:
        if self.tell() + len(chunk) > MEGABYTES * 10**6:
            raise OSError(f"the reply is larger than {MEGABYTES} MB")
        return super().write(chunk)


def _download(name: str) -> bytes:
    """A file's content, once it has arrived whole and has been read without complaint."""
    reply = _Reply()
    try:
        _pooch().HTTPDownloader(timeout=_SILENT_SECONDS)(SOURCES[name], reply, None)
    except OSError as error:  # Every error of the requests package is one.
        raise Failure(_cause(error)) from None
    if not (content := reply.getvalue()).endswith(b"\n"):
        raise Failure("the reply was cut off")
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, name)).write_bytes(content)
        try:
            fresh = read_file(path, COLUMNS[name])[0]
        except InputError as error:
            raise Failure(str(error).replace(str(path), "the reply").rstrip(".")) from None
    if max(fresh.values) < _latest_stored(name):
        raise Failure("the reply ends earlier than the stored file, so it may have been cut off")
    return content


def _latest_stored(name: str) -> int:
    try:
        return max(read_file(data_folder() / name, COLUMNS[name])[0].values)
    except InputError:
        return 0


def _cause(error: OSError) -> str:
    kind = type(error).__name__
    if kind == "HTTPError":
        return f"the server answered {str(error).partition(' for url')[0]}"
    if "Timeout" in kind or "timed out" in str(error):
        return f"the server was silent for {_SILENT_SECONDS} seconds"
    causes = {
        "ChunkedEncodingError": "the reply was cut off",
        "ConnectionError": "there is no connection to the server",
        "ProxyError": "there is no connection through the proxy",
    }
    return causes.get(kind, str(error))


def fetch(announce: Callable[[str], None]) -> None:
    """Download every file into the cache. Nothing is replaced unless all four are sound."""
    contents = {}
    for name, address in SOURCES.items():
        announce(f"Fetching {address}")
        try:
            contents[name] = _download(name)
        except Failure as error:
            raise Failure(
                f"could not fetch {name}: {error}. Nothing was changed. Try again, or save the four files "
                "from a browser and set PENSIONLAB_DATA to their folder."
            ) from None
    for name, content in contents.items():
        write_whole(data_folder() / name, content)
