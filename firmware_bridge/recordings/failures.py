"""Every failure to read a file reaches the user in one form: the file, the cause and the remedy."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from boards.errors import FecgError
from firmware_bridge.recordings.contents import UnreadableError


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        raise FecgError(f"{path}: {error}") from None
    except OSError as error:
        raise FecgError(f"{error.filename or path}: {error.strerror or error}") from None


def printable(text: str, limit: int = 60) -> str:
    """A file's own words, made fit for one line of a terminal."""
    text = "".join(letter if letter.isprintable() else " " for letter in text).strip()
    return text if len(text) <= limit else text[: limit - 3] + "..."
