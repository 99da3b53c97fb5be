import pytest


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.delenv("FECG_DATA", raising=False)
    monkeypatch.setattr("compress.export.RANGE_WINDOWS", 16)
    monkeypatch.setattr("compress.export.EVIDENCE_WINDOWS", 40)


@pytest.fixture(scope="session")
def no_network():
    """As bold as a calibration can make it."""
    pytest.importorskip("sklearn")
    from compress.energy import energy_detector
    from edge.models.calibration import Calibration

    return energy_detector(Calibration(), windows=60)
