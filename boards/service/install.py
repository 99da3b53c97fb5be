"""Puts the service's files in their places, under the real root or under an image's."""

import json
import re
import secrets
import subprocess
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from string import Template

from boards.errors import FecgError
from boards.profile import profile_files

HERE = Path(__file__).parent
UNIT = Path("etc/systemd/system/fecg.service")
RULES = Path("etc/udev/rules.d/70-fecg.rules")
SYSUSERS = Path("etc/sysusers.d/fecg.conf")
TMPFILES = Path("etc/tmpfiles.d/fecg.conf")
SETTINGS = Path("etc/fecg/settings.toml")
PROFILES = Path("etc/fecg/boards")

ACTIVATION = (
    ("systemd-sysusers", f"/{SYSUSERS}"),
    ("systemd-tmpfiles", "--create", f"/{TMPFILES}"),
    ("udevadm", "control", "--reload"),
    ("udevadm", "trigger", "--subsystem-match=tty", "--subsystem-match=usb"),
    ("systemctl", "daemon-reload"),
    ("systemctl", "enable", UNIT.name),
    ("systemctl", "restart", UNIT.name),
)

_RULES_HEAD = """\
# Written by `fecg install-service`, for the USB adapters of the known boards.
# ModemManager is kept away, as it would send them modem commands and take their bytes.
"""
_RULE = (
    'ACTION!="remove", SUBSYSTEM=="tty", ATTRS{{idVendor}}=="{0}", ATTRS{{idProduct}}=="{1}", '
    'GROUP="dialout", MODE="0660", ENV{{ID_MM_DEVICE_IGNORE}}="1"\n'
)


def settings_text(monitor: Mapping[str, str | float], host: str) -> str:
    """With a token of its own, so that the page's link stays the same from one start to the next.

    It suggests a topic of its own too: the default comes from the host name, which stock images share.
    """
    return Template((HERE / "settings.toml").read_text()).substitute(
        monitor="\n".join(f"{key} = {_toml(value)}" for key, value in monitor.items()),
        host=_toml(host),
        topic=_toml(f"fecg/belt-{secrets.token_hex(3)}"),
        token=_toml(secrets.token_urlsafe(16)),
    )


def reachable_board(root: Path, board: str) -> str:
    """The service cannot see into homes, so a profile of the user's own is copied beside the settings."""
    path = profile_files().get(board, Path(board))
    if path.is_relative_to(HERE.parent):
        return board
    (root / PROFILES).mkdir(0o750, parents=True, exist_ok=True)
    (root / PROFILES / path.name).write_bytes(path.read_bytes())
    return f"/{PROFILES / path.name}"


def write_files(root: Path, settings: str | None, usb_ids: Iterable[str]) -> list[Path]:
    """`settings` is None to keep those that are there. Returns what was written."""
    rules = "".join(_RULE.format(*usb_id.lower().split(":")) for usb_id in sorted(set(usb_ids)))
    files = {
        UNIT: _unit_text(),
        RULES: _RULES_HEAD + rules,
        SYSUSERS: (HERE / "sysusers.conf").read_text(),
        TMPFILES: (HERE / "tmpfiles.conf").read_text(),
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")
        (root / name).chmod(0o644)
    if settings is None:
        return [root / name for name in files]
    (root / SETTINGS).parent.mkdir(0o750, exist_ok=True)
    (root / SETTINGS).touch(0o600, exist_ok=False)
    (root / SETTINGS).write_text(settings, encoding="utf-8")
    return [root / name for name in (*files, SETTINGS)]


def activate() -> None:
    for command in ACTIVATION:
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            reason = done.stderr.strip().partition("\n")[0]
            raise FecgError(f"`{' '.join(command)}` failed: {reason}\n`journalctl -u fecg` may say more.")


def _toml(value: str | float) -> str:
    return json.dumps(value, ensure_ascii=False)


def _unit_text() -> str:
    """The service runs the very installation that installs it, wherever that is."""
    places = {Path(sys.prefix), Path(sys.base_prefix), HERE.parents[1]}
    hidden = [
        place
        for place in sorted(places)
        if not place.is_relative_to("/usr") and not any(parent in places for parent in place.parents)
    ]
    return Template((HERE / UNIT.name).read_text()).substitute(
        python=_quoted(Path(sys.executable)), installation=" ".join(map(_quoted, hidden))
    )


def _quoted(path: Path) -> str:
    if re.search(r"""["'\\:$\x00-\x1f]""", str(path)):
        raise FecgError(f"{path}: systemd cannot run a program from this path. Install fecg under /opt.")
    return '"' + str(path).replace("%", "%%") + '"'
