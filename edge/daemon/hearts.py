"""Whether a belt is being worn: whether any heart, the mother's or the fetus's, is heard."""

IDLE_S = 600.0  # this long with no heart at all ends a run
