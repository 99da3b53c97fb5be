"""Who may use the server: the token, and the checks that keep other web sites out."""

import hashlib
import hmac
import ipaddress
import re
import secrets
import socket
from dataclasses import dataclass
from typing import TYPE_CHECKING

from boards.errors import FecgError

if TYPE_CHECKING:
    from aiohttp.typedefs import Handler
    from aiohttp.web import Request, StreamResponse

TOKEN_FORM = re.compile(r"[A-Za-z0-9_-]{16,128}")
COOKIE_S = 30 * 24 * 3600
_HOST = re.compile(r"(?:\[(?P<v6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9._-]+))(?::\d{1,5})?")

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host == "localhost"


@dataclass(frozen=True)
class Access:
    token: str | None
    names: frozenset[str]
    """What a browser may call this machine, besides an IP address."""

    @classmethod
    def for_host(cls, host: str, token: str | None) -> "Access":
        if token is not None and not TOKEN_FORM.fullmatch(token):
            raise FecgError("The page's token must be 16 to 128 letters, digits, - or _.")
        if token is None and is_loopback(host):
            return cls(None, frozenset({"localhost"}))
        machine = socket.gethostname().lower()
        names = {"localhost", host.lower(), machine, f"{machine.partition('.')[0]}.local"}
        return cls(token or secrets.token_urlsafe(16), frozenset(names))

    async def admit(self, request: "Request", handler: "Handler") -> "StreamResponse":
        from aiohttp import web  # not before a request: the token is needed from the start

        host = request.headers.get("Host", "").lower()
        if not self._is_ours(host):
            raise web.HTTPForbidden(text="Unknown host name. Open the link that fecg printed.")
        if request.headers.get("Origin", f"http://{host}").lower() not in (
            f"http://{host}",
            f"https://{host}",
        ):
            raise web.HTTPForbidden(text="Requests from other sites are refused.")
        # A link or an image on another site sends no Origin, and could still set a report going.
        if request.path != "/" and request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site"):
            raise web.HTTPForbidden(text="Requests from other sites are refused.")
        if self.token is None:
            return await handler(request)
        # Cookies are shared by every port of a machine, so each monitor's has a name of its own.
        cookie = f"fecg-{hashlib.sha256(host.encode()).hexdigest()[:8]}"
        if request.path == "/" and self._is_token(request.query.get("token", "")):
            # The redirect takes the token out of the address bar.
            response = web.Response(status=303, headers={"Location": "./"})
            response.set_cookie(cookie, self.token, max_age=COOKIE_S, httponly=True, samesite="Lax")
            return response
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        if self._is_token(bearer) or self._is_token(request.cookies.get(cookie, "")):
            return await handler(request)
        raise web.HTTPUnauthorized(
            text="This monitor needs its token. Open the link, or scan the QR code, that fecg printed.",
            headers={"WWW-Authenticate": "Bearer"},
        )

    def _is_ours(self, host: str) -> bool:
        """Another site can point a name of its own at this machine, but cannot own an IP address of ours."""
        parts = _HOST.fullmatch(host)
        name = (parts["v6"] or parts["name"]) if parts else ""
        return name in self.names or is_loopback(name) or bool(self.token and _address(name))

    def _is_token(self, offered: str) -> bool:
        return bool(self.token) and offered.isascii() and hmac.compare_digest(offered, self.token or "")
