"""From a request to its JSON, bounded and strictly read, before any model sees it."""

import json
import re
from base64 import b64decode
from collections import Counter
from typing import Any, NoReturn

from domain.errors import TooLarge, invalid
from domain.model import field_path
from handlers import charsets
from handlers.request import Request

MAX_BODY_BYTES = 256 * 1024
MAX_DEPTH = 16

_SURROGATE = re.compile("[\ud800-\udfff]")


def json_body(request: Request) -> Any:
    return strict_json(_text(request))


def _text(request: Request) -> str:
    # Neither form is shorter than its bytes by more than this, so a huge body is refused without being copied.
    if len(request.body) > 2 * MAX_BODY_BYTES:
        raise TooLarge
    try:
        data = b64decode(request.body, validate=True) if request.is_base64 else request.body.encode(errors="replace")
    except ValueError:
        raise invalid("bad_base64") from None
    if len(data) > MAX_BODY_BYTES:
        raise TooLarge

    charset = _charset(request.headers.get("content-type", ""))
    if request.is_base64:
        return charsets.decode(data, charset)
    # Something before us has decoded the bytes, and left this mark wherever it could not.
    if "\ufffd" in request.body:
        raise invalid("garbled")
    return request.body


def _charset(content_type: str) -> str | None:
    media_type, *parameters = content_type.lower().split(";")
    if media_type.strip() != "application/json":
        raise invalid("bad_content_type", "Content-Type")
    for parameter in parameters:
        name, _, value = parameter.partition("=")
        if name.strip() == "charset":
            return charsets.known_charset(value.strip(" \t\"'"))
    return None


class _Repeated(dict[str, Any]):
    """An object in which `key` stood twice. Where it stands is known only once the whole text is read."""

    key: str


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        found = _Repeated(found)
        ((found.key, _),) = Counter(key for key, _ in pairs).most_common(1)
    return found


def _refuse_constant(constant: str) -> NoReturn:
    raise invalid("not_a_number", constant=constant)


# No field takes a number, and `int` raises on a very long one.
DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_constant=_refuse_constant, parse_int=float)


def strict_json(text: str) -> Any:
    """`json.loads`, without its tolerance for `NaN`, repeated keys and lone surrogates."""
    text = text.removeprefix("\ufeff")
    if not text.strip():
        raise invalid("empty_body")
    try:
        value = DECODER.decode(text)
    except json.JSONDecodeError as error:
        raise invalid("bad_json", line=error.lineno, column=error.colno) from None
    except RecursionError:
        raise invalid("too_deep", most=MAX_DEPTH) from None
    check_decoded(value)
    return value


def check_decoded(value: Any, location: tuple[str | int, ...] = ()) -> None:
    """What `DECODER` can find but cannot place."""
    if isinstance(value, str):
        if _SURROGATE.search(value):
            raise invalid("lone_surrogate", field_path(location))
    elif isinstance(value, dict | list):
        if len(location) >= MAX_DEPTH:
            raise invalid("too_deep", most=MAX_DEPTH)
        if isinstance(value, _Repeated):
            raise invalid("repeated_key", field_path((*location, value.key)))
        for step, entry in value.items() if isinstance(value, dict) else enumerate(value):
            inner = (*location, step)
            check_decoded(step, inner)
            check_decoded(entry, inner)
