"""Entity tags and conditional requests (RFC 9110, section 13)."""

from hashlib import blake2b

from domain.errors import Stale
from domain.model import Json
from domain.users import UserView
from handlers.request import Request
from handlers.responses import to_json


def etag_of(item: Json) -> str:
    """Of the item as it is shown, so renaming one of its tags changes it too. `updatedAt` keeps it from recurring."""
    return f'"{blake2b(to_json(item).encode(), digest_size=12).hexdigest()}"'


def check_preconditions(request: Request, view: UserView) -> None:
    """Raise `Stale` unless the request may go ahead on this user."""
    wanted = request.headers.get("if-match")
    if wanted is not None and not _listed(wanted, etag_of(view.item())):
        raise Stale
    if request.method != "GET" and "if-none-match" in request.headers and caller_has(request, etag_of(view.item())):
        raise Stale


def caller_has(request: Request, etag: str) -> bool:
    """`If-None-Match` compares weakly, unlike `If-Match`."""
    return _listed(request.headers.get("if-none-match", "").replace("W/", ""), etag)


def _listed(header: str, etag: str) -> bool:
    return header == "*" or etag in map(str.strip, header.split(","))
