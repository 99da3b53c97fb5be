"""The link that opens the page, and its QR code."""

import io
import socket

from edge.web.access import is_loopback

EVERY_ADDRESS = ("", "0.0.0.0", "::")
_SIOCGIFADDR = 0x8915  # Linux: the IPv4 address of an interface
_VIRTUAL = ("lo", "docker", "veth", "br-", "virbr")


def _network_address() -> str:
    """An address at which a phone can reach this machine; else its mDNS name. Nothing is sent to find it."""
    try:
        import fcntl

        names = [name for _, name in socket.if_nameindex() if not name.startswith(_VIRTUAL)]
    except (ImportError, OSError):
        names = []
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


def invitation(host: str, url: str) -> str:
    if is_loopback(host):
        return f"Live page: {url}"
    import segno

    code = io.StringIO()
    segno.make(url, micro=False).terminal(code, compact=True, border=2)
    warning = "Anyone on this network who has the link can watch, and read the earlier runs."
    return f"Live page: {url}\n{warning}\n{code.getvalue()}"
