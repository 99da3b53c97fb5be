"""What every test shares: the recordings, optional programs, and the rule that nothing skips in CI."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")

# LSL looks for streams by multicast, to the whole site. This file keeps it on loopback, here and in every
# child process. The library reads it once, so it is named before any test module is imported.
LSL_CONFIG = Path(__file__).resolve().with_name("lsl_api.cfg")
os.environ["LSLAPICFG"] = str(LSL_CONFIG)

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# These start first, so that no worker is left alone with a long file at the end.
LONGEST = (
    "tests/training/evaluation/",
    "tests/compress/",
    "tests/edge/phone/",
    "tests/training/",
    "tests/hil_tests/",
    "tests/test_packaging.py",
    "tests/firmware_bridge/live/",
    "tests/edge/",
)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [not item.nodeid.startswith(start) for start in LONGEST])


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = os.environ.get("FECG_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("FECG_DATA does not name the folder of recordings (see docs/data.md)")
    return Path(folder)


@pytest.fixture(scope="session")
def program():
    """Finds a program, or skips the test that needs it."""

    def find(name):
        path = shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
        return path or pytest.skip(f"{name} is not installed")

    return find


@pytest.fixture(scope="session")
def lsl_config_loads():
    """Whether liblsl accepts the file that `LSLAPICFG` names. If not, it would silently use multicast."""
    if not find_spec("pylsl"):
        pytest.skip("pylsl is not installed")

    def loads():
        # Describing a stream makes the library read its file, and sends nothing.
        probe = [sys.executable, "-c", "import pylsl; pylsl.StreamInfo(source_id='probe')"]
        said = subprocess.run(probe, capture_output=True, text=True, check=True).stderr
        return f"Configuration loaded from {os.environ['LSLAPICFG']}" in said and "default config" not in said

    return loads


@pytest.fixture(scope="session")
def pylsl(lsl_config_loads):
    """The library, confined to this machine. Every test that uses LSL, even in a child, must take this."""
    assert os.environ["LSLAPICFG"] == str(LSL_CONFIG) and lsl_config_loads(), "LSL is not confined"
    import pylsl

    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("probe", source_id="probe"))
    assert outlet.get_info().session_id() == "fecg-tests", "this process read another configuration"
    return pylsl


def _refuse_skip(report):
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"nothing may skip in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))
