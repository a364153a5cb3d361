"""What the readers of every format hand on."""

from dataclasses import dataclass, field
from typing import Any

UNDECODED_CAUSE = "It has bytes that are not text in the file's encoding. Mend the row, or pass --encoding."


@dataclass(frozen=True)
class Row:
    """One user as the file has it, or the reason why it could not be read."""

    # `row 7` as a spreadsheet counts; `row 7` of JSON is its line in JSON Lines, and otherwise the seventh user.
    number: int
    values: dict[str, Any] = field(default_factory=dict)
    unreadable: str | None = None
    # JSON and our own CSV mean what they say: a blank clears. In a spreadsheet it only means "not known".
    is_exact: bool = True
    # Cognito's CSV is defined to have the month first.
    month_first: bool = False
