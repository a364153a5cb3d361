"""A user's history."""

from domain.history import Change
from domain.users import UserRef
from handlers.paging import page_reply
from handlers.queries import CursorQuery
from handlers.responses import Reply
from handlers.routing import Call, Routes
from storage.history import History
from storage.user_reads import UserReader

routes = Routes("changes", Change)


@routes.add("GET", "/users/{userUuidOrEmail}/changes")
def list_changes(call: Call, ref: UserRef, query: CursorQuery) -> Reply:
    """List a user's changes, newest first"""
    user = UserReader(call.db, call.app.uuid).get(ref).user
    return page_reply("changes", f"{call.app.uuid}/{user.uuid}", query, History(call.db, user).page)
