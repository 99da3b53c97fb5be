"""Every request that the viewer makes, answered in plain Python for the server and for the phone alike."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http import HTTPStatus
from urllib.parse import parse_qsl, unquote

from boards.errors import FecgError
from edge.web.messages import Json, encode
from edge.web.viewer.catalogue import Catalogue, CatalogueEntry
from edge.web.viewer.seen import add_mark
from edge.web.viewer.view import View
from edge.web.viewer.visits import VisitTable, sketch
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

    def __init__(
        self, catalogue: Catalogue, read_only: bool = False, visits: VisitTable | None = None
    ) -> None:
        """Only a midwife's viewer has `visits`: a wearer must not be able to mark her own run as seen."""
        self._catalogue, self._read_only, self._visits = catalogue, read_only, visits
        self._views: dict[str, View] = {}

    def answer(self, method: str, address: str, body: str = "") -> ViewerAnswer:
        """`address` is as the page sent it, such as `api/runs/visit%201/strip?from_s=0&to_s=60`."""
        path, _, query = address.partition("?")
        parts = [unquote(part) for part in path.removeprefix("/").split("/")]
        try:
            return ViewerAnswer(HTTPStatus.OK.value, encode(self._route(method, parts, query, body)))
        except (FecgError, OSError) as error:
            status = error.status if isinstance(error, RequestRefused) else HTTPStatus.INTERNAL_SERVER_ERROR
            return ViewerAnswer(status.value, encode({"error": str(error)}))

    def find(self, name: str, one_file: bool = False) -> CatalogueEntry:
        """Whoever wants only `one_file` of the run must see for itself that this is no link."""
        if (found := self._catalogue.find(name)) is None:
            raise RequestRefused(HTTPStatus.NOT_FOUND, "No such run.")
        may_link = one_file or self._catalogue.outside
        if not may_link and any(path.is_symlink() for path in found.run.folder.iterdir()):
            raise RequestRefused(
                HTTPStatus.NOT_FOUND, "This run's folder holds a symbolic link. Open it with `fecg view`."
            )
        return found

    def _route(self, method: str, parts: list[str], query: str, body: str) -> Json:
        if method != "GET" and self._read_only:
            raise RequestRefused(HTTPStatus.FORBIDDEN, "This viewer is read-only.")
        match method, *parts:
            case "GET", "api", "runs":
                return {"runs": self._catalogue.entries()}
            case "GET", "api", "runs", name, "overview":
                return self._overview(name)
            case "GET", "api", "runs", name, "strip":
                return self._opened(name).strip(*_stretch(query))
            case "GET", "api", "runs", name, "signals":
                return self._opened(name).signals(*_stretch(query))
            case "GET", "api", "runs", name, "shape":
                return self._opened(name).shape(dict(parse_qsl(query)).get("start_s", ""))
            case "POST", "api", "runs", name, "corrections":
                return self._correct(name, _object(body))
            case "GET", "api", "visits" if self._visits:
                return self._visits.table() | {"read_only": self._read_only}
            case "GET", "api", "visits", name if self._visits and (visit := self._visits.find(name)):
                return sketch(visit)
            case "POST", "api", "visits", name if self._visits and (visit := self._visits.find(name)):
                with _as_bad_request():
                    add_mark(visit.path, _object(body))
                return {}
        raise RequestRefused(HTTPStatus.NOT_FOUND, "There is no such run, or it offers no such thing.")

    def _open(self, name: str, found: CatalogueEntry) -> View:
        view = View(found.run, self._catalogue.outside)
        others = [pair for pair in self._views.items() if pair[0] != name]
        self._views = dict([*others, (name, view)][-OPEN_VIEWS:])
        return view

    def _opened(self, name: str) -> View:
        return self._views.get(name) or self._open(name, self.find(name))

    def _overview(self, name: str) -> Json:
        """Opens the run afresh, as it may have grown."""
        found = self.find(name)
        overview = self._open(name, found).overview(with_outcome=found.progress is None)
        notices = list(dict.fromkeys([*overview["notices"], *found.warnings]))
        return overview | {
            "name": name,
            "progress": found.progress,
            "notices": notices,
            "read_only": self._read_only,
        }

    def _correct(self, name: str, asked: Json) -> Json:
        """Corrections from several pages add up. But no reader may vouch for beats that she has not seen."""
        run = self.find(name).run
        in_force = [len(run.corrections), *(one.id for one in run.corrections[-1:])]
        if asked.get("kind") == "checked" and asked.get("knowing", in_force) != in_force:
            raise RequestRefused(
                HTTPStatus.CONFLICT, "This run was corrected in another page. Look at the stretch again."
            )
        with _as_bad_request():
            made = run.correct(asked, asked.get("who", ""))
        self._views.pop(name, None)
        return {"id": made.id}


@contextmanager
def _as_bad_request() -> Iterator[None]:
    try:
        yield
    except FecgError as error:
        raise RequestRefused(HTTPStatus.BAD_REQUEST, str(error)) from None


def _object(body: str) -> Json:
    with suppress(ValueError, RecursionError):
        if isinstance(asked := json.loads(body), dict):
            return asked
    raise RequestRefused(HTTPStatus.BAD_REQUEST, "Send a JSON object.")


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
