import pytest

from tests.edge.browser import chromium, new_page  # noqa: F401
from tests.edge.web.scripted import Monitor


@pytest.fixture
def monitor(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "edge.web.live.UPDATE_OVERDUE_S", 60
    )  # a busy machine must not pass for a hung daemon
    with Monitor(tmp_path / "runs") as running:
        yield running
