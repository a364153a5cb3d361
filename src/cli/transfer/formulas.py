"""Keeping a spreadsheet from running a cell as a formula, in a way that can be undone."""

import re

# The full-width signs start a formula in East Asian editions of Excel.
_SIGNS = "=+@\t\r\uff1d\uff0b\uff0d\uff20-"
# Where the list separator is a semicolon, Excel splits our line there whatever the quotes, so a cell can start there.
_START = rf"(?:^|(?<=;))(?=[' \"]*[{_SIGNS}])"
_UNGUARDED = re.compile(_START)
_GUARD = re.compile(rf"(?:^|(?<=;))'(?=[' \"]*[{_SIGNS}])")
_FORCED_TEXT = re.compile('="([^"]*)"')


def guarded(text: str) -> str:
    """Text that has such an apostrophe already gets one more, so that `unguarded` always takes off exactly ours."""
    return _UNGUARDED.sub("'", text)


def unguarded(cell: str) -> str:
    """Also reads `="01067"`, which other programs write to keep a leading zero."""
    forced = _FORCED_TEXT.fullmatch(cell)
    return forced[1] if forced else _GUARD.sub("", cell)
