"""An API Gateway REST proxy event, with its optional and doubled parts evened out."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self
from urllib.parse import quote

from domain.messages import choose_language
from domain.text import is_id, new_id

API_ROOT = "/api/v1/apps/"


class Request(NamedTuple):
    id: str
    method: str
    # Percent-encoded throughout, and starting at `API_ROOT` if it can.
    path: str
    # What the caller put before `API_ROOT`: the stage, or a custom domain's base path.
    prefix: str
    headers: Mapping[str, str]
    query: Mapping[str, list[str]]
    body: str
    is_base64: bool

    @classmethod
    def from_event(cls, event: Mapping[str, Any]) -> Self:
        context = event.get("requestContext") or {}
        request_id = str(context.get("requestId") or "")
        path = event.get("path") or "/"
        if (event.get("resource") or "").startswith(API_ROOT):
            path = path[max(path.find(API_ROOT), 0) :]
        prefix, found, _ = (context.get("path") or "").partition(API_ROOT)
        headers = _values(event.get("headers"), event.get("multiValueHeaders"))
        return cls(
            id=request_id if is_id(request_id) else new_id("request"),
            method=(event.get("httpMethod") or "").upper(),
            path=_encoded(path),
            prefix=_encoded(prefix) if found else "",
            # Repeated lines are one list (RFC 9110, 5.3), which no single key or app id equals.
            headers={
                name.lower(): ", ".join(dict.fromkeys(map(str.strip, values))) for name, values in headers.items()
            },
            query=_values(event.get("queryStringParameters"), event.get("multiValueQueryStringParameters")),
            body=event.get("body") or "",
            is_base64=bool(event.get("isBase64Encoded")),
        )

    @property
    def language(self) -> str:
        """The language of the answer, whether or not the request turns out to be valid."""
        return choose_language(self.query.get("language", [""])[-1])


def _encoded(path: str) -> str:
    """API Gateway leaves the path encoded and some emulators decode it. The router's pattern needs it encoded."""
    return quote(path, safe="/%", errors="surrogatepass")


def _values(single: Mapping[str, Any] | None, multiple: Mapping[str, Any] | None) -> dict[str, list[str]]:
    """API Gateway fills both maps. In an event that was edited by hand they can differ; then the single one counts."""
    values = {name: [str(entry) for entry in entries] for name, entries in (multiple or {}).items() if entries}
    for name, value in (single or {}).items():
        if value is not None and str(value) not in values.get(name, ()):
            values[name] = [str(value)]
    return values
