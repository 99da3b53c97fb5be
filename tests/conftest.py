"""What every test shares: the recordings, optional programs, and the rule that nothing skips in CI."""

import os
import shutil
from pathlib import Path

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")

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


def _refuse_skip(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"nothing may skip in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))
