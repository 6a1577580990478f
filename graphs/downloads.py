"""Where the files of the named data sets are found."""

import functools
import hashlib
import os
import time
import tomllib
from importlib import resources
from pathlib import Path

RETRY_SECONDS = (1, 3)  # the waits before the second and the third attempt


@functools.cache
def downloads() -> dict[str, dict[str, str]]:
    """The address and sha256 of each file."""
    text = resources.files("commgym.graphs").joinpath("downloads.toml").read_text(encoding="utf-8")
    return dict(tomllib.loads(text)["files"])


def locate(file: str) -> Path:
    """A data set's file: from the folder COMMGYM_DATA, else from the cache, else downloaded into it."""
    address, checksum = downloads()[file]["address"], downloads()[file]["sha256"]
    path = _in_data_folder(file)
    if path is None:
        return _download(address, checksum, Path(file).name)
    if hashlib.sha256(path.read_bytes()).hexdigest() != checksum:
        raise ValueError(f"{path} has the wrong checksum; replace it with {address}, or load it by path")
    return path


def needs_download(file: str) -> bool:
    return _in_data_folder(file) is None and not (_cache() / Path(file).name).is_file()


def _in_data_folder(file: str) -> Path | None:
    folder = os.environ.get("COMMGYM_DATA")
    paths = [Path(folder, place).expanduser() for place in (file, Path(file).name)] if folder else []
    return next((path for path in paths if path.is_file()), None)


def _cache() -> Path:
    import pooch

    return Path(pooch.os_cache("commgym"))


def _download(address: str, checksum: str, name: str) -> Path:
    import pooch

    cache, waits = _cache(), list(RETRY_SECONDS)
    downloader = pooch.HTTPDownloader(timeout=30)
    while True:
        try:
            return Path(pooch.retrieve(address, f"sha256:{checksum}", name, cache, downloader=downloader))
        except OSError as error:  # the errors of requests are among these
            status = getattr(getattr(error, "response", None), "status_code", None)
            if not waits or status in (401, 403, 404, 410):
                folder = os.environ.get("COMMGYM_DATA") or cache
                raise ValueError(
                    f"cannot download {name} ({status or type(error).__name__}); fetch {address} and put it "
                    f"in {folder} as {name}, or in any folder that COMMGYM_DATA names"
                ) from error
        except ValueError as error:  # as after a connection that was cut
            if not waits:
                raise ValueError(
                    f"the download of {address} has the wrong checksum, and was discarded"
                ) from error
        time.sleep(waits.pop(0))
