"""Language tags, time zones and country codes."""

import re
from functools import cache
from pathlib import Path
from typing import Annotated

import tzdata
from pydantic import Field

from domain.errors import invalid
from domain.model import optional, required

_MAX_TAG = 64
# RFC 5646, section 2.1, without the grandfathered tags and the long primary subtags that were never assigned.
_TAG = re.compile(
    r"[a-z]{2,3}(-[a-z]{3}){0,3}(-[a-z]{4})?(-([a-z]{2}|[0-9]{3}))?(-([a-z0-9]{5,8}|[0-9][a-z0-9]{3}))*"
    r"(-[a-wyz0-9](-[a-z0-9]{2,8})+)*(-x(-[a-z0-9]{1,8})+)?|x(-[a-z0-9]{1,8})+"
)


def check_language(value: str) -> str:
    """To the conventional spelling: `ZH_hant_tw` is `zh-Hant-TW`."""
    tag = value.lower().replace("_", "-")
    if len(tag) > _MAX_TAG or not value.isascii() or not _TAG.fullmatch(tag):
        raise invalid("bad_language")
    subtags = tag.split("-")
    for index, subtag in enumerate(subtags):
        if len(subtag) == 1:
            break
        if index and subtag.isalpha():
            subtags[index] = {2: subtag.upper(), 4: subtag.title()}.get(len(subtag), subtag)
    return "-".join(subtags)


def _tzdata_lines(name: str) -> list[str]:
    # The Lambda artifact keeps only the two files of tzdata that are read here.
    return (Path(tzdata.__file__).parent / name).read_text(encoding="utf-8").splitlines()


@cache
def _zones() -> dict[str, str]:
    return {zone.lower(): zone for zone in _tzdata_lines("zones") if zone != "Factory"}


@cache
def country_names() -> dict[str, str]:
    """English names by ISO 3166-1 alpha-2 code."""
    return {line[:2]: line[3:] for line in _tzdata_lines("zoneinfo/iso3166.tab") if not line.startswith("#")}


def check_zone(value: str) -> str:
    if (zone := _zones().get(value.lower())) is None:
        raise invalid("bad_zone")
    return zone


def check_country(value: str) -> str:
    if not value.isascii() or value.upper() not in country_names():
        raise invalid("bad_country")
    return value.upper()


_TAG_FIELD = Field(description="A BCP 47 language tag.", examples=["en"])
Language = Annotated[str, required(check_language), _TAG_FIELD]
OptionalLanguage = Annotated[str | None, optional(check_language), _TAG_FIELD]
Zone = Annotated[str | None, optional(check_zone), Field(description="An IANA time zone.")]
