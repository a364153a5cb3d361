"""Users in CSV: our own export, Cognito's, and whatever a spreadsheet saves."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import IO, Any

from cli.failures import Failure
from cli.transfer import formulas
from cli.transfer.columns import field_of
from cli.transfer.files import UNDECODED
from cli.transfer.rows import UNDECODED_CAUSE, Row
from domain.users import UserItem

_DELIMITERS = ",;\t|"
_ROWS_ABOVE_HEADER = 50
_LONGEST_CELL = 1 << 21


def read_rows(file: IO[str], name: str) -> Iterator[Row]:
    csv.field_size_limit(_LONGEST_CELL)
    header_number, delimiter, header = _find_header(file, name)
    cognito = "cognito:username" in header
    lines: Iterable[str] = file
    if cognito:
        # Cognito puts a backslash before a comma in a value. Any other backslash is itself.
        lines = (re.sub(r"\\(?!,)", r"\\\\", line) for line in file)
    records = csv.reader(lines, delimiter=delimiter, escapechar="\\" if cognito else None, skipinitialspace=True)
    return _rows(records, header_number, header, cognito)


def _find_header(file: IO[str], name: str) -> tuple[int, str, list[str]]:
    """The row, read with the delimiter, that has an email column and the most other columns that we know."""
    lines = list(islice(iter(lambda: file.readline(_LONGEST_CELL), ""), _ROWS_ABOVE_HEADER))
    file.seek(0)
    candidates = []
    for delimiter in _DELIMITERS:
        with suppress(csv.Error):
            for number, cells in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), start=1):
                fields = set(map(field_of, cells)) - {None}
                if "email" in fields:
                    candidates.append(((len(fields), -number, len(cells)), (number, delimiter, cells)))
    if not candidates:
        raise Failure(f"{name} has no header with an email column. Add a first row such as: email,given_name")
    number, delimiter, cells = max(candidates, key=lambda candidate: candidate[0])[1]
    header: list[str] = []
    for index, cell in enumerate(map(str.strip, cells), start=1):
        header.append(f"{cell} (column {index})".strip() if not cell or cell in header else cell)
    return number, delimiter, header


def _rows(records: Any, header_number: int, header: list[str], cognito: bool) -> Iterator[Row]:
    is_export = set(header) >= set(UserItem.wire_names())
    number, lines_before = 0, 0
    try:
        for number, cells in enumerate(records, start=1):
            first_line, lines_before = lines_before + 1, records.line_num
            cells = [cell.strip() for cell in cells]
            if number <= header_number or not any(cells) or cells == header:
                continue
            if cause := _unreadable(cells, header, first_line, records.line_num):
                yield Row(number, unreadable=cause)
            else:
                values = dict(zip(header, map(formulas.unguarded, cells), strict=False))
                yield Row(number, dict.fromkeys(header, "") | values, blank_clears=is_export, month_first=cognito)
    except csv.Error:
        yield Row(number + 1, unreadable="A quote is opened and never closed. The rest of the file was not read.")


def _unreadable(cells: list[str], header: list[str], first_line: int, last_line: int) -> str | None:
    if any(cells[len(header) :]):
        return f"It has {len(cells)} cells, but the header has {len(header)}. Put quotes around a value with a comma."
    if last_line > first_line and any(re.search(r"[\r\n].*@.*[,;\t]|[\r\n].*[,;\t].*@", cell) for cell in cells):
        return f"A quote is not closed, so lines {first_line} to {last_line} were read as one row. None was imported."
    return UNDECODED_CAUSE if any(map(UNDECODED.search, cells)) else None
