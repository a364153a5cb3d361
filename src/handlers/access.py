"""The key check."""

from domain.api_keys import Caller, KeyType, digest_of
from domain.errors import Unauthorized
from domain.text import is_id
from domain.users import UserRef
from handlers.request import Request
from storage import layout
from storage.apps import AppStore
from storage.database import Database
from storage.user_reads import first_key


def needed_key_type(method: str) -> KeyType:
    return "read" if method == "GET" else "write"


def identify(db: Database, request: Request, app_uuid: str, ref: UserRef | None) -> Caller | None:
    """The stored key that the request names in this app, whatever its state."""
    secret = request.headers.get("x-api-key")
    if not secret or not is_id(app_uuid) or request.headers.get("x-client-id") != app_uuid:
        raise Unauthorized
    digest = digest_of(secret)
    if ref:
        # The user's first item comes in the same round trip. It is looked at only if the key is good.
        db.read_ahead([layout.api_key(app_uuid, digest), first_key(app_uuid, ref)])
    return AppStore(db).caller(app_uuid, digest)
