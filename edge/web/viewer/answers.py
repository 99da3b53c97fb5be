"""Every request that the viewer makes, answered in plain Python for the server and for the phone alike."""

import math
from dataclasses import dataclass
from http import HTTPStatus
from urllib.parse import parse_qsl, unquote

from boards.errors import FecgError
from edge.web.messages import Json, encode
from edge.web.viewer.catalogue import Catalogue, CatalogueEntry
from edge.web.viewer.view import View
from firmware_bridge.recordings.contents import MAX_DURATION_S

OPEN_VIEWS = 3  # enough to compare runs in several tabs; an older one is opened again when it is asked for
DEFAULT_COLUMNS, MAX_COLUMNS = 1000, 4000


@dataclass(frozen=True)
class ViewerAnswer:
    status: int
    text: str
    content_type: str = "application/json"


class RequestRefused(FecgError):
    def __init__(self, status: HTTPStatus, why: str) -> None:
        super().__init__(why)
        self.status = status


class ViewerApi:
    """Call it from one thread at a time."""

    def __init__(self, catalogue: Catalogue, read_only: bool = False) -> None:
        self._catalogue, self._read_only = catalogue, read_only
        self._views: dict[str, View] = {}

    def answer(self, method: str, address: str, body: str = "") -> ViewerAnswer:
        """`address` is as the page sent it, such as `api/runs/visit%201/strip?from_s=0&to_s=60`."""
        path, _, query = address.partition("?")
        parts = [unquote(part) for part in path.removeprefix("/").split("/")]
        try:
            return ViewerAnswer(HTTPStatus.OK.value, encode(self._route(method, parts, query)))
        except (FecgError, OSError) as error:
            status = error.status if isinstance(error, RequestRefused) else HTTPStatus.INTERNAL_SERVER_ERROR
            return ViewerAnswer(status.value, encode({"error": str(error)}))

    def find(self, name: str) -> CatalogueEntry:
        if (found := self._catalogue.find(name)) is None:
            raise RequestRefused(HTTPStatus.NOT_FOUND, "No such run.")
        return found

    def _route(self, method: str, parts: list[str], query: str) -> Json:
        match method, *parts:
            case "GET", "api", "runs":
                return {"runs": self._catalogue.entries()}
            case "GET", "api", "runs", name, "overview":
                return self._overview(name)
            case "GET", "api", "runs", name, "strip":
                return self._opened(name).strip(*_stretch(query))
            case "GET", "api", "runs", name, "signals":
                return self._opened(name).signals(*_stretch(query))
        raise RequestRefused(HTTPStatus.NOT_FOUND, "A run offers no such thing.")

    def _open(self, name: str, found: CatalogueEntry) -> View:
        outside = self._catalogue.outside
        if not outside and any(path.is_symlink() for path in found.run.folder.iterdir()):
            raise RequestRefused(
                HTTPStatus.NOT_FOUND, "This run's folder holds a symbolic link. Open it with `fecg view`."
            )
        view = View(found.run, outside)
        others = [pair for pair in self._views.items() if pair[0] != name]
        self._views = dict([*others, (name, view)][-OPEN_VIEWS:])
        return view

    def _opened(self, name: str) -> View:
        return self._views.get(name) or self._open(name, self.find(name))

    def _overview(self, name: str) -> Json:
        """Opens the run afresh, as it may have grown."""
        found = self.find(name)
        overview = self._open(name, found).overview()
        notices = list(dict.fromkeys([*overview["notices"], *found.warnings]))
        return overview | {"name": name, "progress": found.progress, "notices": notices}


def _stretch(query: str) -> tuple[float, float, int]:
    asked = dict(parse_qsl(query))
    try:
        from_s, to_s = float(asked["from_s"]), float(asked["to_s"])
        columns = int(asked.get("columns", DEFAULT_COLUMNS))
    except (KeyError, ValueError):
        from_s, to_s, columns = math.nan, math.nan, 0
    if not (0 <= from_s < to_s <= MAX_DURATION_S and 1 <= columns <= MAX_COLUMNS):
        raise RequestRefused(
            HTTPStatus.BAD_REQUEST,
            f"Give from_s and a later to_s in seconds, and at most {MAX_COLUMNS} columns.",
        )
    return from_s, to_s, columns
