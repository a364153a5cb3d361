"""Emails, phone numbers and web addresses."""

import re
from typing import Annotated
from unicodedata import category, normalize
from urllib.parse import urlsplit

from pydantic import Field

from domain.errors import invalid
from domain.model import optional, required
from domain.text import check_text

MAX_EMAIL = 254
MAX_URL = 2048

_LABEL = r"[^\x00-\x2c./:-@\[-^`{-\x7f]+"
_EMAIL = re.compile(rf'[^ @<>()\[\],;:\\"]+@{_LABEL}(\.{_LABEL})+')
_E164 = re.compile(r"\+[1-9][0-9]{6,14}")


def check_email(value: str) -> str:
    if len(value) > MAX_EMAIL or not value.isprintable() or not _EMAIL.fullmatch(value):
        raise invalid("bad_email")
    return value


def fold_email(email: str) -> str:
    """The form in which two spellings of one email are equal. Stored keys depend on it."""
    return normalize("NFKC", normalize("NFKD", email).casefold())


def mailbox(email: str) -> str:
    """Stricter than `fold_email`: proof of owning straße.de says nothing of strasse.de."""
    return normalize("NFC", email.lower())


def check_phone(value: str) -> str:
    """To E.164. Only the shape is checked: numbering plans change faster than deployments."""
    # Address books add dashes (Pd) of every length and invisible direction marks (Cf).
    kept = (c for c in normalize("NFKC", check_text(value)) if category(c) not in ("Zs", "Pd", "Cf"))
    number = re.sub(r"[.()\[\]\u2212]", "", re.sub(r"(?<=[0-9)])\(0\)", "", "".join(kept)))
    if number.startswith("00"):
        number = "+" + number[2:]
    if not _E164.fullmatch(number):
        raise invalid("no_country_code" if number.isdigit() else "bad_phone")
    return number


def check_url(value: str) -> str:
    check_text(value, MAX_URL)
    try:
        url = urlsplit(value)
        usable = url.scheme in ("http", "https") and bool(url.hostname) and url.port != 0
    except ValueError:
        usable = False
    # Browsers read a backslash as a slash, so they would see another host than we do.
    if not usable or "\\" in url.netloc or len(value.split()) > 1:
        raise invalid("bad_url")
    return value


Email = Annotated[
    str,
    required(check_email),
    Field(
        description="Unique in the app, whatever its letter case. Stored as typed.",
        json_schema_extra={"maxLength": MAX_EMAIL, "pattern": "^[^@]+@[^@]+$"},
    ),
]
PhoneNumber = Annotated[str | None, optional(check_phone), Field(description="With a country code. Stored as E.164.")]
Url = Annotated[
    str | None,
    optional(check_url),
    Field(description="An http or https URL.", json_schema_extra={"maxLength": MAX_URL}),
]
