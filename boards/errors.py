"""The error that every package raises for a fault the user can mend. It lives in the lowest layer."""


class FecgError(Exception):
    """Bad input or set-up. The message is one or two lines: the file or port, the cause and the remedy."""
