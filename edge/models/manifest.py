"""A model file is an ONNX or TFLite graph that ends with its manifest, so the two cannot be parted.

The manifest is JSON, and its last value is the SHA-256 of every byte of the file before that value. It is
wrapped as one more ONNX metadata entry, which leaves an ONNX file valid; TFLite ignores what trails.
"""

import hashlib
import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from boards.errors import FecgError
from edge.models.calibration import Calibration
from edge.models.evidence import Evidence
from edge.models.extractor import WINDOW
from edge.models.kinds import INPUTS, OUTPUTS
from edge.models.spectrogram import Stft
from edge.results import RATE_HZ

FORMAT = 1
KEY = "fecg_manifest"
_START = f'{{"{KEY}"'.encode()
_DIGITS = 64
_END = b'"}'
SIDE_FILE = "the graph's weights lie in a side file. `python -m compress FILE.onnx` embeds them"


@dataclass(frozen=True)
class Manifest:
    name: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    """Kinds from `edge.models.kinds`, in channel order."""
    leads: int = 1
    rate_hz: int = RATE_HZ
    window: int = WINDOW
    stft: Stft | None = None
    """If given, the graph takes and gives spectrograms."""
    evidence: Evidence | None = None
    """How beats are read from the waveform, when no output marks them."""
    description: str = ""
    trained_on: str = ""
    figures: dict[str, Any] = field(default_factory=dict)
    """What was measured when the file was made. Nothing depends on it."""
    calibration: Calibration | None = None
    """Of the quality figure. Without one the engine takes `UNCALIBRATED`."""

    def __post_init__(self) -> None:
        if (self.rate_hz, self.window) != (RATE_HZ, WINDOW):
            raise ValueError(f"the engine gives {WINDOW} samples at {RATE_HZ} Hz")
        if unknown := (set(self.inputs) - set(INPUTS)) | (set(self.outputs) - set(OUTPUTS)):
            raise ValueError(f"{', '.join(sorted(unknown))} may need a newer fecg-edge")
        meanings = {OUTPUTS[kind].meaning for kind in self.outputs}
        if not self.inputs or self.leads < 1 or "fetal" not in meanings:
            raise ValueError("a model needs an input and a fetal waveform")
        if "beats" not in meanings and self.evidence is None:
            raise ValueError("a model without a mask needs beat evidence")

    @property
    def input_shape(self) -> tuple[int, ...]:
        return self._shape(len(self.inputs) * self.leads)

    @property
    def output_shape(self) -> tuple[int, ...]:
        return self._shape(len(self.outputs))

    def _shape(self, channels: int) -> tuple[int, ...]:
        if self.stft is None:
            return 1, channels, self.window
        return 1, 2 * channels, self.stft.bins, self.stft.frames(self.window)


def attach(graph: bytes, manifest: Manifest) -> bytes:
    """The content of a model file.

    Args:
        graph: The content of an ONNX or TFLite file.
        manifest: What its inputs and outputs are.

    Example:
        >>> manifest = Manifest("mine", inputs=("lead", "residual"), outputs=("logits", "fetal_asinh"))
        >>> attach(b"graph", manifest).startswith(b"graph")
        True
    """
    if has_side_file(graph):
        raise FecgError(SIDE_FILE)
    text = json.dumps({KEY: FORMAT, **asdict(manifest), "sha256": "0" * _DIGITS}).encode()
    signed = (graph + _entry(text))[: -_DIGITS - len(_END)]
    return signed + hashlib.sha256(signed).hexdigest().encode() + _END


def read_model(path: Path) -> tuple[Manifest, bytes]:
    """A model file's manifest and its whole content, once they are shown to belong together."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise FecgError(f"{path}: cannot read the model: {error.strerror}") from error
    start = content.rfind(_START)
    if start < 0:
        raise FecgError(f"{path}: no manifest; the file is cut short or was not made by `python -m compress`")
    damaged = FecgError(
        f"{path}: the model does not match its manifest's checksum. Copy or compress it again"
    )
    try:
        fields = json.loads(content[start:])
    except ValueError as error:
        raise damaged from error
    if (version := fields.pop(KEY)) != FORMAT:
        raise FecgError(f"{path}: manifest format {version} needs a newer fecg-edge")
    if fields.pop("sha256", None) != hashlib.sha256(content[: -_DIGITS - len(_END)]).hexdigest():
        raise damaged
    try:
        return _from_json(fields), content
    except (KeyError, TypeError, ValueError) as error:
        raise FecgError(f"{path}: the manifest cannot be used: {error}") from error


def detach(path: Path) -> tuple[Manifest, bytes]:
    """A model file's manifest, and its graph as `attach` was given it."""
    manifest, content = read_model(path)
    return manifest, content.removesuffix(_entry(content[content.rfind(_START) :]))


def has_side_file(graph: bytes) -> bool:
    """Whether an ONNX tensor has an `external_data` entry, which the checksum could not cover."""
    return re.search(rb"\x6a[\x80-\xff]?.\x0a\x08location\x12", graph, re.DOTALL) is not None


def _entry(text: bytes) -> bytes:
    return _protobuf_field(14, _protobuf_field(1, KEY.encode()) + _protobuf_field(2, text))


def _from_json(fields: dict[str, Any]) -> Manifest:
    # Unknown keys are passed over: a later release may add some without changing the format.
    known = {key: value for key, value in fields.items() if key in Manifest.__dataclass_fields__}
    known |= {"inputs": tuple(fields["inputs"]), "outputs": tuple(fields["outputs"])}
    for key, part in (("stft", Stft), ("evidence", Evidence), ("calibration", Calibration)):
        if known.get(key):
            known[key] = part(**known[key])
    return Manifest(**known)


def _protobuf_field(number: int, payload: bytes) -> bytes:
    header, size = [number << 3 | 2], len(payload)
    while size > 0x7F:
        header.append(size & 0x7F | 0x80)
        size >>= 7
    return bytes([*header, size]) + payload
