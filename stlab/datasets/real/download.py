"""Finding a raw file: in STLAB_DATA, in the download cache, or at one of its addresses."""

import hashlib
import logging
import tempfile
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from stlab import environment
from stlab.errors import DataUnavailable
from stlab.progress import progress_bar

# Seconds to wait for a connection, and then for each piece of the answer.
TIMEOUT = (4, 20)


class NoCopyFound(DataUnavailable):
    """No place had the file, so another source of the same data is worth trying."""


@dataclass(frozen=True)
class RawFile:
    """One of the files that a data set is read from.

    path: its place inside a data folder.
    urls: mirrors of the very same bytes, tried in order.
    """

    path: str
    size: int
    sha256: str
    urls: tuple[str, ...]

    def fault(self, copy: Path) -> str | None:
        """What is wrong with `copy`, or None if it is this file."""
        import pooch

        try:
            size = copy.stat().st_size
            if size < self.size:
                return f"is cut off or another file: it has {size:,} of {self.size:,} bytes"
            digest = pooch.file_hash(str(copy))
        except OSError as error:
            return f"cannot be read ({error.strerror})"
        if digest != self.sha256:
            return (
                "is not the expected file: "
                f"its SHA-256 checksum starts {digest[:12]}, not {self.sha256[:12]}"
            )
        return None


@dataclass(frozen=True)
class GitFile(RawFile):
    """A file of which only git's own checksum is known: the SHA-1 of its length and its bytes."""

    size: int = 0
    sha256: str = ""
    urls: tuple[str, ...] = ()
    blob: str = ""

    def fault(self, copy: Path) -> str | None:
        try:
            content = copy.read_bytes()
        except OSError as error:
            return f"cannot be read ({error.strerror})"
        header = f"blob {len(content)}\0".encode()
        digest = hashlib.sha1(header + content).hexdigest()
        if digest != self.blob:
            return (
                "is cut off or another file: "
                f"its git checksum starts {digest[:12]}, not {self.blob[:12]}"
            )
        return None


def fetch(file: RawFile) -> Path:
    """The path of a verified copy of `file`, downloaded if need be. A bad copy is never used."""
    folder = environment.data_folder()
    cached = environment.home() / "downloads" / file.path
    tried = []

    # First STLAB_DATA, which names a zip file or a folder.
    if folder is not None and folder.is_file():
        if cached.exists() and file.fault(cached) is None:
            return cached
        unpacked = _unpack(folder, file, cached)
        if unpacked:
            return cached
        tried.append(f"{folder} does not hold it")
    elif folder is not None:
        given = folder / file.path
        if given.exists():
            fault = file.fault(given)
            if fault is not None:
                # Someone put this file there on purpose, so quietly using another copy would hide
                # the damage.
                raise DataUnavailable(
                    f"{given} {fault}. Replace it with {file.urls[0]}, or move it away."
                )
            return given
        tried.append(f"{given} does not exist")

    # Then an earlier download.
    if cached.exists():
        fault = file.fault(cached)
        if fault is None:
            return cached
        tried.append(f"{cached} {fault}")

    # Last, each of the addresses.
    if environment.offline():
        tried.append("STLAB_OFFLINE forbids a download")
    else:
        for url in file.urls:
            failure = _download(file, url, cached)
            if failure is None:
                return cached
            tried.append(f"{url}: {failure}")

    attempts = "".join(f"  - {attempt}\n" for attempt in tried)
    raise NoCopyFound(
        f"Could not get {file.path}:\n{attempts}"
        f"Download {file.urls[0]} by hand and save it as {cached}, "
        f"or set STLAB_DATA to a folder that holds {file.path}."
    )


def is_at_hand(file: RawFile) -> bool:
    """Whether STLAB_DATA or an earlier download has a file of this name. It is not verified."""
    if (environment.home() / "downloads" / file.path).exists():
        return True
    folder = environment.data_folder()
    if folder is None:
        return False
    if zipfile.is_zipfile(folder):
        with zipfile.ZipFile(folder) as archive:
            return file.path in archive.namelist()
    return (folder / file.path).exists()


def address_fault(file: RawFile, url: str) -> str | None:
    """Why `url` would not give `file`, or None. Only the head of the answer is read."""
    import requests

    try:
        headers = {"Accept-Encoding": "identity"}  # so that the length is the file's own
        with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT) as answer:
            answer.raise_for_status()
            length = answer.headers.get("Content-Length", "")
    except requests.RequestException as error:
        return _in_words(error, url)
    if file.size and length.isdecimal() and int(length) != file.size:
        return f"it offers {int(length):,} bytes, and the file has {file.size:,}"
    return None


def _in_words(error: Exception, url: str) -> str:
    """Why a request failed."""
    import requests

    host = urlsplit(url).hostname
    if isinstance(error, requests.HTTPError):
        return f"the server answered {getattr(error.response, 'status_code', 'with an error')}"
    if isinstance(error, requests.exceptions.SSLError):
        return f"no secure connection to {host} (is its certificate valid?)"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the download was cut off"
    return f"no answer from {host}"


def _unpack(archive: Path, file: RawFile, target: Path) -> bool:
    """Copy `file` out of a zip file, if it is there.

    It is moved into place only once its checksum fits.
    """
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with (
            zipfile.ZipFile(archive) as packed,
            tempfile.TemporaryDirectory(dir=target.parent) as scratch,
        ):
            if file.path not in packed.namelist():
                return False
            copy = Path(packed.extract(file.path, scratch))
            fault = file.fault(copy)
            if fault is not None:
                raise DataUnavailable(f"{file.path} in {archive} {fault}. Pack the data again.")
            copy.replace(target)
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise DataUnavailable(
            f"STLAB_DATA names {archive}, which is damaged or not a zip file ({error})."
        ) from error
    except OSError as error:
        raise DataUnavailable(
            f"Could not unpack {archive} into {target.parent}: {error.strerror}."
        ) from error
    return True


def _download(file: RawFile, url: str, target: Path) -> str | None:
    """Try one address; return why it failed.

    A file is moved into place only once its checksum fits.
    """
    import pooch
    import requests

    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with (
            progress_bar(target.name, total=file.size, unit="B", unit_scale=True) as bar,
            tempfile.TemporaryDirectory(dir=target.parent) as scratch,
        ):
            downloader = pooch.HTTPDownloader(progressbar=bar, timeout=TIMEOUT, chunk_size=2**16)
            downloaded = pooch.retrieve(
                url, known_hash=None, fname=target.name, path=scratch, downloader=downloader
            )
            copy = Path(downloaded)
            if file.fault(copy):
                return "what it sent has the wrong checksum"
            copy.replace(target)
    except requests.RequestException as error:
        return _in_words(error, url)
    except OSError as error:
        raise DataUnavailable(
            f"Could not save {target}: {error.strerror or error}. "
            "Free some space, or point STLAB_HOME elsewhere."
        ) from error
    finally:
        logger.setLevel(level)
    return None
