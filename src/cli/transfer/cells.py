"""From a value as another system or a spreadsheet spells it, to the form that the API's rules take.

A value that could be read in two ways is refused, with the flag that settles it. One that is
simply wrong is passed on, for those rules to refuse in their own words.
"""

import gettext
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

from cli.failures import Failure
from domain import times
from domain.contact import check_phone
from domain.errors import Invalid
from domain.locales import check_country, check_zone
from handlers.bodies import strict_json
from handlers.charsets import known_charset

DateOrder = Literal["dmy", "mdy"]

_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "x", "ja", "wahr"), True)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "nein", "falsch"), False)
_NUMERIC_DATE = re.compile(r"([0-9]{1,4})[./-] ?([0-9]{1,2})[./-] ?([0-9]{1,4})(?![0-9])(.*)")
_WORDY_DATES = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_CLOCKS = ("%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p")


class Unclear(Exception):
    """Its text is the cause and the cure."""


@dataclass(frozen=True)
class Hints:
    date_order: DateOrder | None = None
    phone_region: str | None = None
    timezone: str | None = None
    encoding: str | None = None

    @classmethod
    def checked(cls, order: DateOrder | None, region: str | None, zone: str | None, encoding: str | None) -> Self:
        values = []
        given = (("--phone-region", region), ("--timezone", zone), ("--encoding", encoding))
        for (flag, value), rule in zip(given, (check_country, check_zone, known_charset), strict=True):
            try:
                values.append(rule(value) if value else None)
            except Invalid as error:
                raise Failure(f"{flag} {value}: {error.problems[0].detail()}") from None
        return cls(order, *values)


def flag(value: Any, hints: Hints) -> bool:
    text = f"{value:g}" if isinstance(value, float) else str(value).strip().lower()
    if text not in _FLAGS:
        raise Unclear("This is neither yes nor no. Use true or false, yes or no, 1 or 0.")
    return _FLAGS[text]


def birthdate(value: Any, hints: Hints) -> Any:
    if not isinstance(value, str):
        return value
    day, rest = _date(value, hints)
    return day if re.fullmatch(r"[T ]*(0?0:00(:00(\.0+)?)?|12:00(:00)? AM)?", rest) else day + rest


def moment(value: Any, hints: Hints) -> Any:
    # Cognito counts seconds since 1970, and JavaScript milliseconds.
    if isinstance(value, float) or (isinstance(value, str) and re.fullmatch(r"[0-9]{9,13}(\.[0-9]+)?", value)):
        with suppress(OverflowError, ValueError, OSError):
            seconds = float(value)
            return times.stamp(datetime.fromtimestamp(seconds / 1000 if seconds > 1e11 else seconds, UTC))
    if not isinstance(value, str):
        return value
    day, rest = _date(value, hints)
    for clock in _CLOCKS:
        with suppress(ValueError):
            rest = f"T{datetime.strptime(rest.strip(' ,'), clock).time()}"
    try:
        read = datetime.fromisoformat(day + rest.replace(" UTC", "Z"))
    except ValueError:
        return value
    if read.tzinfo is None:
        if not hints.timezone:
            raise Unclear(f"{value} names no time zone. Pass --timezone, such as --timezone UTC.")
        read = read.replace(tzinfo=ZoneInfo(hints.timezone))
    return read.isoformat()


def _date(text: str, hints: Hints) -> tuple[str, str]:
    """The date at the start of `text` as YYYY-MM-DD, and what follows it."""
    if not (found := _NUMERIC_DATE.fullmatch(text)):
        for form in _WORDY_DATES:
            with suppress(ValueError):
                return datetime.strptime(re.sub("[-,. ]+", " ", text), form).date().isoformat(), ""
        return text, ""
    first, second, third, rest = found.groups()
    if len(first) == 4:
        return f"{first}-{int(second):02}-{int(third):02}", rest
    if len(third) != 4:
        raise Unclear(f"{text} does not say which century. Save the file with four-digit years.")
    one, other = int(first), int(second)
    order = hints.date_order or ("dmy" if one > 12 or one == other else "mdy" if other > 12 else None)
    if order is None:
        raise Unclear(f"{text} can be read with the day or the month first. Pass --date-order dmy or --date-order mdy.")
    day, month = (one, other) if order == "dmy" else (other, one)
    return f"{third}-{month:02}-{day:02}", rest


def phone_number(value: Any, hints: Hints) -> Any:
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"[0-9][.,][0-9]+[Ee]\+?[0-9]+", value):
        raise Unclear(f"The spreadsheet has rounded this number to {value}. Format the column as text, and save again.")
    try:
        return check_phone(value)
    except Invalid as error:
        if error.problems[0].code != "no_country_code":
            return value
    if not hints.phone_region:
        raise Unclear(f"{value} has no country code. Pass --phone-region, such as --phone-region DE.")

    import phonenumbers

    with suppress(phonenumbers.NumberParseException):
        number = phonenumbers.parse(value, hints.phone_region)
        if phonenumbers.is_possible_number_with_reason(number) == phonenumbers.ValidationResult.IS_POSSIBLE:
            return phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)
    raise Unclear(f"{value} is not a whole number of {hints.phone_region}. Write it with + and its country code.")


def country(value: Any, hints: Hints) -> Any:
    return _countries().get(value.casefold(), value) if isinstance(value, str) else value


@cache
def _countries() -> dict[str, str]:
    """Codes by three-letter code, and by name in English and German."""
    import pycountry

    german = gettext.translation("iso3166-1", pycountry.LOCALES_DIR, languages=["de"])
    codes = {"uk": "GB", "great britain": "GB", "russia": "RU", "turkey": "TR"}
    for known in pycountry.countries:
        for name in filter(
            None, (getattr(known, kind, "") for kind in ("alpha_3", "name", "common_name", "official_name"))
        ):
            codes[name.casefold()] = codes[german.gettext(name).casefold()] = known.alpha_2
    return codes


def nested(value: Any, hints: Hints) -> Any:
    """A list, which our CSV holds as JSON in one cell."""
    return strict_json(value) if isinstance(value, str) else value
