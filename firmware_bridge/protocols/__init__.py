"""Board protocols as pure decoders: bytes in, packets out, and no I/O or clock."""
