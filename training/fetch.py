"""Downloads the PhysioNet recordings into the layout that training and the tests expect."""

import hashlib
import http.client
import itertools
import re
import shutil
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from boards.errors import FecgError

CHECKSUMS = "SHA256SUMS.txt"
ATTEMPTS = 3
RETRY_S = 2.0
_TIMEOUT_S = 60.0
_CONNECTIONS = 4  # hides the round trips of many small files without crowding a public server


@dataclass(frozen=True)
class Collection:
    folder: str
    project: str
    """Its path on the server, which has the checksums at its top."""
    files: tuple[str, ...]
    credit: str


def _files(pattern: str, records: Iterable[object], suffixes: str) -> tuple[str, ...]:
    """A record's header comes last, so that a fetch that is cut off leaves few half records."""
    return tuple(f"{pattern.format(record)}.{suffix}" for record in records for suffix in suffixes.split())


_CHALLENGE = "Silva et al. 2013, PhysioNet/CinC Challenge"
_MIT_BIH = "Moody and Mark 2001"
# Of set A, these have sound references and are not cut from the labour records in train/.
_CHALLENGE_TEST = (
    1, 6, 7, 10, 11, 18, 21, 27, 28, 30, 31, 34, 35, 37, 39, 41, 42, 44,
    45, 48, 49, 51, 53, 56, 57, 59, 60, 62, 63, 65, 66, 68, 69, 72, 73,
)  # fmt: skip
_MIT_TRAIN = (100, 103, 106, 109, 113, 116, 119, 123, 201, 205, 209, 213, 217, 221, 228, 232)
_MIT_TEST = (101, 104, 107, 111, 114, 117, 121, 124, 202, 207, 210, 214, 219, 222, 230, 233)

COLLECTIONS = (
    Collection(
        "train/adfecgdb",
        "adfecgdb/1.0.0",
        _files("r{:02}", (1, 4, 7, 8, 10), "edf.qrs edf"),
        "Jezewski et al. 2012",
    ),
    Collection(
        "train/ludb", "ludb/1.0.1", _files("data/{}", range(1, 101), "dat hea"), "Kalyakulina et al. 2020"
    ),
    Collection("train/mitdb", "mitdb/1.0.0", _files("{}", _MIT_TRAIN, "atr dat hea"), _MIT_BIH),
    Collection(
        "train/nstdb",
        "nstdb/1.0.0",
        _files("{}", ("bw", "em", "ma"), "dat hea"),
        "Moody, Muldrow and Mark 1984",
    ),
    Collection(
        "test/cinc2013",
        "challenge-2013/1.0.0",
        _files("set-a/a{:02}", _CHALLENGE_TEST, "fqrs dat hea"),
        _CHALLENGE,
    ),
    Collection("test/mitdb", "mitdb/1.0.0", _files("{}", _MIT_TEST, "atr dat hea"), _MIT_BIH),
    Collection(
        "test/nifecgdb",
        "nifecgdb/1.0.0",
        _files("ecgca{}", (154, 192, 274, 811, 826), "edf.qrs edf"),
        "the Non-Invasive Fetal ECG Database",
    ),
    Collection("test/nifeadb", "nifeadb/1.0.0", _files("ARR_{:02}", (7,), "dat hea"), "Behar et al. 2019"),
)
# Outside both halves of the split, because some of it is the training data under other names.
WHOLE_SET_A = Collection(
    "set-a", "challenge-2013/1.0.0", _files("set-a/a{:02}", range(1, 76), "fqrs dat hea"), _CHALLENGE
)


def choose(names: Sequence[str]) -> list[Collection]:
    """By folder, or by either part of it: `test/mitdb`, `mitdb` or `test`. No names means the whole split."""
    known = (*COLLECTIONS, WHOLE_SET_A)
    chosen = []
    for name in names:
        matches = [c for c in known if name.strip("/") in (c.folder, *c.folder.split("/"))]
        if not matches:
            raise FecgError(f"No set is called {name}. There are: {', '.join(c.folder for c in known)}.")
        chosen += matches
    return list(dict.fromkeys(chosen or COLLECTIONS))


def fetch_collection(
    collection: Collection, root: Path, server: str, on_file: Callable[[], None] = lambda: None
) -> int:
    """Returns how many files it downloaded. Those already there are checked, and never replaced."""
    if not server.startswith(("https://", "http://")):
        raise FecgError(f"{server}: not a web address; it must start with https:// or http://.")
    base, folder = f"{server.rstrip('/')}/{collection.project}", root / collection.folder
    folder.mkdir(parents=True, exist_ok=True)
    checksums = _checksums(f"{base}/{CHECKSUMS}", folder / f".{CHECKSUMS}")
    if unlisted := [name for name in collection.files if name not in checksums]:
        raise FecgError(f"{base}/{CHECKSUMS}: no checksum for {unlisted[0]}, so it cannot be verified.")

    def one(name: str) -> bool:
        path = folder / Path(name).name
        if not path.exists():
            _download(f"{base}/{name}", path, checksums[name])
            return True
        if _sha256(path) != checksums[name]:
            raise FecgError(f"{path}: differs from the published file. Move it away, or use another --out.")
        return False

    downloaded = 0
    with ThreadPoolExecutor(_CONNECTIONS) as pool:
        for is_new in pool.map(one, collection.files):
            downloaded += is_new
            on_file()
    return downloaded


def _checksums(url: str, scratch: Path) -> dict[str, str]:
    _download(url, scratch, None)
    text = scratch.read_text(errors="replace")
    scratch.unlink()
    lines = re.findall(r"^([0-9a-fA-F]{64})\s+\*?(?:\./)?(\S+)\s*$", text, re.MULTILINE)
    return {name: digest.lower() for digest, name in lines}


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _download(url: str, path: Path, sha256: str | None) -> None:
    """A file gets its name only once it is whole and right."""
    draft = path.with_name(f".{path.name}.part")
    try:
        for attempt in itertools.count(1):
            try:
                with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as reply, draft.open("wb") as file:
                    shutil.copyfileobj(reply, file)
                if sha256 is None or _sha256(draft) == sha256:
                    draft.replace(path)
                    return
                cause = "what arrived does not match its checksum"
            except (OSError, http.client.HTTPException) as error:
                cause = str(error.reason if type(error) is urllib.error.URLError else error)
            if attempt == ATTEMPTS:
                raise FecgError(f"{url}: {cause}. Run the command again to go on from here.")
            time.sleep(RETRY_S * attempt)
    finally:
        draft.unlink(missing_ok=True)
