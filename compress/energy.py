"""A detector with no network, to show what a network is worth: the gate must refuse it."""

from dataclasses import dataclass

from edge.models.calibration import Calibration
from edge.models.evidence import Evidence
from edge.models.extractor import Extraction, Window
from edge.models.features import high_pass
from training.calibration import EVIDENCE_WINDOWS, fit_evidence
from training.simulated import unseen_windows

NO_NETWORK = "no-network"


@dataclass(frozen=True)
class EnergyDetector:
    """Takes the peaks of the residual's energy for beats, and the residual itself for the fetal ECG."""

    evidence: Evidence
    calibration: Calibration | None = None
    name: str = NO_NETWORK
    leads: int = 1

    def extract(self, window: Window) -> Extraction:
        residual = window.residual[0]
        return Extraction(self.evidence.logits(residual, residual), high_pass(residual))


def energy_detector(
    calibration: Calibration | None = None, windows: int = EVIDENCE_WINDOWS
) -> EnergyDetector:
    """Its peaks are weighed as those of a network that gives only a waveform, so the comparison is fair."""
    batch = unseen_windows(windows)
    residuals = batch.residual[:, 0]
    return EnergyDetector(fit_evidence(zip(residuals, residuals, batch.mask[:, 0], strict=True)), calibration)
