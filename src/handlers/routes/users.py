"""Users, with their status, tags and memberships."""

from collections.abc import Callable
from dataclasses import replace

from domain import memberships, times
from domain.errors import EmailTaken, Stale
from domain.groups import Membership
from domain.updates import NewUser, UserPatch, new_user, updated
from domain.users import Status, UserItem, UserRef, UserView
from handlers.etags import caller_has, check_preconditions, etag_of
from handlers.paging import page_reply
from handlers.queries import UpdateQuery, UserListQuery
from handlers.responses import Reply, envelope
from handlers.routing import Call, Routes
from storage.erasure import erase_user
from storage.user_reads import NOTHING_ELSE, Also, UserReader
from storage.users import UserStore

routes = Routes("users", UserItem)

ONE = "/users/{userUuidOrEmail}"

UPDATE_EXAMPLE = {
    "givenName": "Jane",
    "familyName": "Doe",
    "phoneNumber": "+491234567890",
    "locale": "en",
    "addresses": [
        {
            "typeUuid": "11111111-1111-1111-1111-111111111111",
            "name": "billing",
            "addressLineOne": "Main Street 1",
            "locality": "Berlin",
            "region": "Berlin",
            "countryUuid": "11111111-1111-1111-1111-111111111111",
            "postalCode": "10115",
        }
    ],
}


@routes.add("PUT", ONE, raises=(EmailTaken, Stale), example=UPDATE_EXAMPLE)
def update_user(call: Call, ref: UserRef, query: UpdateQuery, body: UserPatch) -> Reply:
    """Update a user

    Only the fields that are sent change. A request that changes nothing writes nothing.
    """
    tenant_uuid = query.invitation_tenant_uuid
    if not ref.is_email:
        body.check_owner(ref.value)  # Known without the user, so it is a 400 before it can be a 404.

    def change(view: UserView, now: str) -> UserView:
        view = replace(view, user=updated(view.user, body, call.app, now))
        return memberships.invitation_accepted(view, tenant_uuid, now) if tenant_uuid else view

    return _modify(call, ref, change, Also(tenant=tenant_uuid, invitation_to=tenant_uuid))


@routes.add("GET", ONE, raises=(Stale,))
def get_user(call: Call, ref: UserRef) -> Reply:
    """Read a user"""
    view = UserReader(call.db, call.app.uuid).get(ref)
    check_preconditions(call.request, view)
    reply = _one(view)
    etag = str(reply.headers["ETag"])
    return Reply(304, body="", headers={"ETag": etag}) if caller_has(call.request, etag) else reply


@routes.add("DELETE", ONE, raises=(Stale,), empty=True)
def delete_user(call: Call, ref: UserRef) -> Reply:
    """Erase a user

    Addresses, history and invitations go too, and the email is free again. After a 5xx, send it again.
    """
    erase_user(call.db, call.app.uuid, ref, lambda view: check_preconditions(call.request, view))
    return envelope("users", [])


@routes.add("GET", "/users")
def list_users(call: Call, query: UserListQuery) -> Reply:
    """List users, oldest first"""
    reader, code = UserReader(call.db, call.app.uuid), query.referral_code
    return page_reply("users", f"{call.app.uuid}/{code or ''}", query, lambda window: reader.page(window, code))


@routes.add(
    "POST", "/users", status=201, raises=(EmailTaken,), example={"email": "ada@example.com", "givenName": "Ada"}
)
def create_user(call: Call, body: NewUser) -> Reply:
    """Create a user"""
    view = UserStore(call.db, call.app.uuid, call.actor).create(new_user(body, call.app, times.now()))
    return _one(view, 201, call.location("users", view.user.uuid))


@routes.add("PUT", ONE + "/status", raises=(Stale,), example={"emailVerified": True})
def set_user_status(call: Call, ref: UserRef, body: Status) -> Reply:
    """Disable, enable or verify a user"""
    return _modify(call, ref, lambda view, _: view.changed(**body.sent()))


@routes.add("PUT", ONE + "/tags/{tagUuid}", raises=(Stale,))
def tag_user(call: Call, ref: UserRef, tag_uuid: str) -> Reply:
    """Tag a user"""
    return _modify(call, ref, lambda view, _: memberships.tagged(view, tag_uuid), Also(tag=tag_uuid))


@routes.add("DELETE", ONE + "/tags/{tagUuid}", raises=(Stale,))
def untag_user(call: Call, ref: UserRef, tag_uuid: str) -> Reply:
    """Take a tag off a user"""
    return _modify(call, ref, lambda view, _: memberships.untagged(view, tag_uuid), Also(tag=tag_uuid))


@routes.add("PUT", ONE + "/tenants/{tenantUuid}", raises=(Stale,), example={"role": "admin"})
def set_membership(call: Call, ref: UserRef, tenant_uuid: str, body: Membership) -> Reply:
    """Set a user's role in a tenant"""
    also = Also(tenant=tenant_uuid)
    return _modify(call, ref, lambda view, _: memberships.with_role(view, tenant_uuid, body.role), also)


@routes.add("DELETE", ONE + "/tenants/{tenantUuid}", raises=(Stale,))
def end_membership(call: Call, ref: UserRef, tenant_uuid: str) -> Reply:
    """End a user's membership of a tenant"""
    also = Also(tenant=tenant_uuid)
    return _modify(call, ref, lambda view, _: memberships.without_membership(view, tenant_uuid), also)


def _modify(call: Call, ref: UserRef, change: Callable[[UserView, str], UserView], also: Also = NOTHING_ELSE) -> Reply:
    def guarded(view: UserView, now: str) -> UserView:
        check_preconditions(call.request, view)
        return change(view, now)

    return _one(UserStore(call.db, call.app.uuid, call.actor).modify(ref, guarded, also))


def _one(view: UserView, status: int = 200, headers: dict[str, str] | None = None) -> Reply:
    item = view.item()
    return envelope("users", [item], status=status, headers={"ETag": etag_of(item), **(headers or {})})
