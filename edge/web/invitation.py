"""The link that opens the page, its QR code, and the browser."""

import io
import os
import socket
import sys
import threading
from pathlib import Path

from edge.web.access import is_loopback

EVERY_ADDRESS = ("", "0.0.0.0", "::")
_SIOCGIFADDR = 0x8915  # Linux: the IPv4 address of an interface
_VIRTUAL = ("lo", "docker", "veth", "br-", "virbr")
_INTERFACES = Path("/proc/self/net/dev")


def _interfaces() -> list[str]:
    """Linux's. `socket.if_nameindex` needs AF_NETLINK, which a hardened service is refused."""
    try:
        lines = _INTERFACES.read_text(errors="replace").splitlines()
    except OSError:
        return []
    return [line.rpartition(":")[0].strip() for line in lines if ":" in line]


def _network_address() -> str:
    """An address at which a phone can reach this machine; else its mDNS name. Nothing is sent to find it."""
    names = [name for name in _interfaces() if not name.startswith(_VIRTUAL)]
    if names:
        import fcntl
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for name in sorted(names, key=lambda name: not name.startswith("wl")):  # a phone is on the Wi-Fi
            try:
                return socket.inet_ntoa(
                    fcntl.ioctl(probe, _SIOCGIFADDR, name.encode().ljust(40, b"\0"))[20:24]
                )
            except OSError:
                continue
    return f"{socket.gethostname().partition('.')[0]}.local"


def link(host: str, port: int, token: str | None) -> str:
    name = _network_address() if host in EVERY_ADDRESS else f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}/" + (f"?token={token}" if token else "")


def invitation(host: str, url: str, what: str = "Live page") -> str:
    if is_loopback(host):
        return f"{what}: {url}"
    import segno

    code = io.StringIO()
    segno.make(url, micro=False).terminal(code, compact=True, border=2)
    warning = "Anyone on this network who has the link can use the page, and read the saved runs."
    return f"{what}: {url}\n{warning}\n{code.getvalue()}"


def open_browser(url: str) -> None:
    """Only for someone at a desktop: elsewhere a text browser would take over the terminal."""
    desktop = sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if desktop and sys.stdout.isatty():
        import webbrowser

        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
