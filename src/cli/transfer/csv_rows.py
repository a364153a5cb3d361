"""Users in CSV: our own export, Cognito's, Auth0's, and whatever a spreadsheet saves."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import IO, NamedTuple

from cli.failures import Failure
from cli.transfer import formulas
from cli.transfer.columns import field_of
from cli.transfer.files import UNDECODED
from cli.transfer.rows import UNDECODED_CAUSE, Row
from domain.users import UserItem

_DELIMITERS = ",;\t|"
_ROWS_ABOVE_HEADER = 50
_LONGEST_CELL = 1 << 21
_NO_VALUE = ("NULL", r"\N")  # As databases export it.
_REST_UNREAD = "The rest of the file was not read."


class _Header(NamedTuple):
    number: int
    delimiter: str
    cells: list[str]

    def names(self) -> list[str]:
        """No two alike: a repeated heading gains a trailing space, which matching ignores."""
        names: list[str] = []
        for index, cell in enumerate(self.cells, start=1):
            names.append((cell or f"(column {index})") + " " * (self.cells[: index - 1].count(cell) if cell else 0))
        return names

    def column_of(self, field: str) -> int | None:
        return next((index for index, cell in enumerate(self.cells) if field_of(cell) == field), None)


class _Lines:
    """A file's lines, and what the csv module does not tell about how the file ends."""

    def __init__(self, file: IO[str], backslashes: bool) -> None:
        self._file = file
        self._backslashes = backslashes
        self.last = ""
        self.ran_out = False

    def __iter__(self) -> Iterator[str]:
        for line in self._file:
            self.last = line
            # Cognito puts a backslash before a comma in a value. Any other backslash is itself.
            yield re.sub(r"\\(?!,)", r"\\\\", line) if self._backslashes else line
        self.ran_out = True


def read_rows(file: IO[str], name: str) -> Iterator[Row]:
    csv.field_size_limit(_LONGEST_CELL)
    header = _find_header(file, name)
    names = header.names()
    cognito = "cognito:username" in map(str.lower, names)
    is_export = set(names) >= set(UserItem.wire_names())
    lines = _Lines(file, backslashes=cognito)
    records = csv.reader(lines, delimiter=header.delimiter, escapechar="\\" if cognito else None, skipinitialspace=True)

    number = 0
    with suppress(csv.Error):  # A cell without end.
        for number, record in enumerate(records, start=1):
            cells = [cell.strip() for cell in record]
            if lines.ran_out:
                number -= 1
                break
            if number <= header.number or not any(cells) or cells == header.cells:
                continue
            if _header_score(cells) > 1:
                yield Row(number, unreadable=f"A second table starts here. Give it a file of its own. {_REST_UNREAD}")
                return
            # Some programs leave out blank cells at the end of a row, but no export of a directory does.
            may_be_short = not (is_export or cognito) and lines.last.endswith(("\r", "\n"))
            if cause := _unreadable(cells, header, may_be_short):
                yield Row(number, unreadable=cause)
                continue
            values = dict(zip(names, _values(cells, header, is_export), strict=False))
            yield Row(number, dict.fromkeys(names, "") | values, is_exact=is_export, month_first=cognito)
        else:
            return
    yield Row(number + 1, unreadable=f"A quote is opened and never closed. {_REST_UNREAD}")


def _header_score(cells: list[str]) -> int:
    """How many fields a row names, if it can be a header at all."""
    if any("@" in cell for cell in cells):
        return 0
    fields = set(map(field_of, cells)) - {None}
    return len(fields) if "email" in fields else 0


def _find_header(file: IO[str], name: str) -> _Header:
    """Of the rows above the first user, read with each delimiter, the one that names the most fields."""
    lines = list(islice(iter(lambda: file.readline(_LONGEST_CELL), ""), _ROWS_ABOVE_HEADER))
    file.seek(0)
    candidates: list[_Header] = []
    for delimiter in _DELIMITERS:
        with suppress(csv.Error):
            for number, cells in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), start=1):
                if _header_score(cells):
                    candidates.append(_Header(number, delimiter, [cell.strip() for cell in cells]))
                elif any("@" in cell for cell in cells) and any(found.number < number for found in candidates):
                    break
    if not candidates:
        raise Failure(
            f"{name} is neither JSON nor a CSV with an email column. A CSV needs a header such as: email,name"
        )
    return max(candidates, key=lambda header: (_header_score(header.cells), -header.number, len(header.cells)))


def _unreadable(cells: list[str], header: _Header, may_be_short: bool) -> str | None:
    width = len(header.cells)
    if any(cells[width:]):
        return f"It has {len(cells)} cells, but the header has {width}. Put quotes around a value with a delimiter."
    if len(cells) < width and not may_be_short:
        return f"It has only {len(cells)} of {width} cells. The file may be cut off."
    # A stray quote that a later one closes turns the rows between them into one cell.
    at = header.column_of("email") or 0
    for line in (line for cell in cells for line in cell.splitlines()[1:]):
        if re.fullmatch(r"\S+@\S+", "".join(line.split(header.delimiter)[at : at + 1]).strip()) and (
            line.count(header.delimiter) == width - 1
        ):
            return "A quote is not closed, so the rows below were read as part of this one. None of them was imported."
    return UNDECODED_CAUSE if any(map(UNDECODED.search, cells)) else None


def _values(cells: list[str], header: _Header, is_export: bool) -> list[str]:
    if is_export:
        return list(map(formulas.unguarded, cells))
    # Auth0 puts an apostrophe before every string.
    marks = (header.column_of("email"), header.column_of("sub"))
    if all(at is None or "".join(cells[at : at + 1]).startswith("'") for at in marks):
        return [cell.removeprefix("'") for cell in cells]
    return ["" if cell in _NO_VALUE else formulas.unguarded(cell) for cell in cells]
