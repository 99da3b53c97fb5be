import errno
import ipaddress
import socket
import sys
from urllib.parse import urlsplit

import pytest
import segno

from boards.errors import FecgError
from edge.web.access import Access
from edge.web.invitation import invitation, link
from tests.edge.web.scripted import Monitor, save_run

TOKEN = "a-token-for-the-tests"
PATHS = ["/", "/page.js", "/api/status", "/api/stream", "/api/runs", "/api/runs/one/beats.csv"]
PATHS += ["/api/runs/one/overview", "/viewer/viewer.js"]


@pytest.fixture
def guarded(tmp_path):
    save_run(tmp_path / "one", duration_s=2)
    with Monitor(tmp_path, token=TOKEN) as monitor:
        yield monitor


def test_loopback_is_the_default_and_needs_no_token(monitor):
    assert monitor.url == f"http://127.0.0.1:{monitor.port}/"
    assert monitor.sink.invitation == f"Live page: {monitor.url}"
    for name in ("localhost", "127.0.0.1", "[::1]"):
        assert monitor.code("/", Host=f"{name}:{monitor.port}") == 200


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.7", "pi.example"])
def test_any_other_address_gets_a_fresh_token(host):
    tokens = {Access.for_host(host, None).token for _ in range(2)}
    assert len(tokens) == 2
    assert all(len(token) >= 16 for token in tokens)


@pytest.mark.parametrize("token", ["", "short", "sixteen letters & more"])
def test_a_weak_or_unusable_token_is_refused(token):
    with pytest.raises(FecgError, match="16 to 128"):
        Access.for_host("0.0.0.0", token)


def test_the_invitation_holds_the_link_and_its_qr_code():
    url = link("192.0.2.7", 8765, TOKEN)
    assert url == f"http://192.0.2.7:8765/?token={TOKEN}"
    first, _, *code = invitation("192.0.2.7", url).splitlines()
    assert first.endswith(url)
    # Each character is two modules, and ink on a dark terminal is a light module.
    dark = [[letter not in light for letter in line[2:-2]] for line in code[1:] for light in ("█▀", "█▄")]
    expected = [list(map(bool, row)) for row in segno.make(url, micro=False).matrix]
    assert dark[: len(expected)] == expected


def test_the_link_for_every_address_names_one_that_a_phone_can_use():
    assert not link("0.0.0.0", 8765, TOKEN).startswith(("http://0.0.0.0", "http://127."))
    assert link("2001:db8::1", 80, None) == "http://[2001:db8::1]:80/"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux's interfaces are looked up")
def test_the_link_has_an_ip_address_in_a_service_that_may_not_use_netlink(monkeypatch):
    def refused():
        raise OSError(errno.EAFNOSUPPORT, "Address family not supported by protocol")

    monkeypatch.setattr(socket, "if_nameindex", refused)
    monkeypatch.setattr("edge.web.invitation._VIRTUAL", ())  # so that a machine with only loopback has one
    assert ipaddress.ip_address(urlsplit(link("0.0.0.0", 8765, TOKEN)).hostname).version == 4


def test_everything_needs_the_token(guarded):
    for path in PATHS:
        assert guarded.code(path) == 401
        assert guarded.code(f"{path}?token=%C3%A9{TOKEN}") == 401
        assert guarded.code(path, Authorization=f"Bearer {TOKEN[:-1]}") == 401
        assert guarded.code(path, Authorization=f"Bearer {TOKEN}") == 200
    for action in ("movement", "participant", "end", "start"):
        assert guarded.code(f"/api/{action}", method="POST") == 401
    assert not guarded.marks


def test_the_link_trades_its_token_for_a_cookie(guarded):
    with guarded.open(f"/?token={TOKEN}") as reply:
        assert (reply.status, reply.getheader("Location")) == (303, "./")
        cookie = reply.getheader("Set-Cookie")
    assert "HttpOnly" in cookie
    assert guarded.code("/api/status", Cookie=cookie.partition(";")[0]) == 200


@pytest.mark.parametrize("host", ["other.example", "localhost.other.example", "127.0.0.1@other.example", ""])
def test_a_foreign_host_name_is_refused_with_or_without_the_token(monitor, guarded, host):
    assert monitor.code("/api/status", Host=host) == 403
    assert guarded.code("/api/status", Host=host, Authorization=f"Bearer {TOKEN}") == 403


def test_a_network_address_is_a_valid_host_only_behind_a_token(monitor, guarded):
    assert monitor.code("/", Host="192.0.2.7:8765") == 403
    assert guarded.code("/", Host="192.0.2.7:8765", Authorization=f"Bearer {TOKEN}") == 200


def test_other_sites_are_refused(monitor):
    for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
        assert monitor.code("/api/movement", method="POST", Origin=origin) == 403
    assert monitor.code("/api/runs", Sec_Fetch_Site="cross-site") == 403
    assert not monitor.marks
    assert monitor.code("/api/movement", method="POST", Origin=monitor.url.rstrip("/")) == 201
    assert monitor.code("/", Sec_Fetch_Site="cross-site") == 200  # the link, sent in a message


def test_nothing_outside_the_run_folders_is_served(monitor, tmp_path):
    outside, inside = save_run(tmp_path / "outside", 2), save_run(monitor.root / "inside", 2)
    (monitor.root / "linked").symlink_to(outside)
    (inside / "beats.csv").unlink()
    (inside / "beats.csv").symlink_to(outside / "beats.csv")
    (inside / "private.txt").write_text("not a run's file")
    assert monitor.code("/api/runs/inside/rates.csv") == 200
    for path in (
        "/api/runs/inside/beats.csv",
        "/api/runs/inside/private.txt",
        "/api/runs/linked/rates.csv",
        "/api/runs/linked/report.pdf",
        "/api/runs/..%2Foutside/rates.csv",
        "/api/runs/../outside/rates.csv",
        "/api/runs/inside/..%2F..%2Foutside%2Frates.csv",
        "/api/runs/%00/rates.csv",
        "/..%2Fserver.py",
        "/../server.py",
    ):
        assert monitor.code(path) == 404, path
