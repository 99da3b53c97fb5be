"""Virtual boards, fault injection and timing on the target."""
