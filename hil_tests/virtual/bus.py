"""A D-Bus of our own, which this process takes for the system bus for as long as it is open."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from boards.errors import FecgError

VARIABLE = "DBUS_SYSTEM_BUS_ADDRESS"
CONFIG = """<busconfig>
  <listen>unix:path={folder}/bus</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>"""


class PrivateBus:
    def __init__(self) -> None:
        program = shutil.which("dbus-daemon")
        if program is None:
            raise FecgError("a virtual BLE board needs dbus-daemon. Install it: sudo apt install dbus-daemon")
        self._folder = tempfile.TemporaryDirectory(prefix="fecg-")
        config = Path(self._folder.name, "bus.conf")
        config.write_text(CONFIG.format(folder=self._folder.name))
        self._daemon = subprocess.Popen(
            [program, f"--config-file={config}", "--nofork", "--print-address"],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )
        assert self._daemon.stdout
        with self._daemon.stdout as output:
            self.address = output.readline().strip().partition(",")[0]
        if not self.address:
            raise FecgError(f"{program} did not start, so there can be no virtual BLE board.")
        self._before = os.environ.get(VARIABLE)
        os.environ[VARIABLE] = self.address

    def close(self) -> None:
        self._daemon.terminate()
        self._daemon.wait()
        self._folder.cleanup()
        if self._before is None:
            os.environ.pop(VARIABLE, None)
        else:
            os.environ[VARIABLE] = self._before
