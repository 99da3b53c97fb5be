"""Guesses the protocol of some bytes, so that an error can name the board that the user meant."""

from firmware_bridge.protocols.cyton import CytonDecoder
from firmware_bridge.protocols.fecg import FecgDecoder
from firmware_bridge.protocols.lines import LinesDecoder
from firmware_bridge.protocols.packet import Decoder, ProtocolError


def recognise(data: bytes) -> str | None:
    if b"OpenBCI" in data:
        return "cyton"
    decoders: dict[str, Decoder] = {"fecg": FecgDecoder(), "cyton": CytonDecoder(1), "lines": LinesDecoder(1)}
    for protocol, decoder in decoders.items():
        try:
            if decoder.feed(data):
                return protocol
        except ProtocolError:
            return protocol
    return None
