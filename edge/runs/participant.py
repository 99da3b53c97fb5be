"""Who wore the belt, as a study names her."""

from dataclasses import dataclass

from boards.errors import FecgError
from edge.runs.events import tidy_note

MAX_CODE = 40  # characters
FIRST_WEEK, LAST_WEEK = 1, 45


@dataclass(frozen=True)
class Participant:
    code: str = ""
    week: int | None = None
    """Completed weeks of pregnancy."""

    @classmethod
    def checked(cls, code: object, week: object) -> "Participant":
        """From what somebody typed. Either may be None. Raises `FecgError` in words to show them."""
        if not isinstance(code, str | None) or len(tidy := tidy_note(code or "")) > MAX_CODE:
            raise FecgError(f"The participant code must be text of at most {MAX_CODE} characters.")
        if week is None:
            return cls(tidy)
        if isinstance(week, bool) or not isinstance(week, int) or not FIRST_WEEK <= week <= LAST_WEEK:
            raise FecgError(f"The week of pregnancy must be a whole number from {FIRST_WEEK} to {LAST_WEEK}.")
        return cls(tidy, week)
