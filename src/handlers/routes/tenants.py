"""An app's tenants, and invitations to them."""

from domain import times
from domain.groups import Invitation, NewInvitation, NewTenant, Tenant, TenantPatch, invite, new_tenant
from handlers.paging import page_reply
from handlers.queries import ListQuery
from handlers.responses import Reply, envelope
from handlers.routing import Call, Routes
from storage.groups import GroupStore, save_invitation

routes = Routes("tenants", Tenant)
invitations = Routes("invitations", Invitation)


def _tenants(call: Call) -> GroupStore[Tenant]:
    return GroupStore(call.db, call.app.uuid, Tenant)


@routes.add("GET", "/tenants")
def list_tenants(call: Call, query: ListQuery) -> Reply:
    """List tenants, oldest first"""
    return page_reply("tenants", call.app.uuid, query, _tenants(call).page)


@routes.add("POST", "/tenants", status=201, example={"name": "Initech"})
def create_tenant(call: Call, body: NewTenant) -> Reply:
    """Create a tenant"""
    tenant = new_tenant(body, times.now())
    _tenants(call).add(tenant)
    return envelope("tenants", [tenant.model_dump()], status=201, headers=call.location("tenants", tenant.uuid))


@routes.add("GET", "/tenants/{tenantUuid}")
def get_tenant(call: Call, tenant_uuid: str) -> Reply:
    """Read a tenant"""
    return envelope("tenants", [_tenants(call).get(tenant_uuid).model_dump()])


@routes.add("PUT", "/tenants/{tenantUuid}", example={"name": "Acme Ltd"})
def update_tenant(call: Call, tenant_uuid: str, body: TenantPatch) -> Reply:
    """Rename, disable or enable a tenant

    Its members show the change at once.
    """
    return envelope("tenants", [_tenants(call).update(tenant_uuid, body.sent()).model_dump()])


@routes.add("DELETE", "/tenants/{tenantUuid}", empty=True)
def delete_tenant(call: Call, tenant_uuid: str) -> Reply:
    """Remove a tenant

    Its memberships end at once, and its invitations can no longer be accepted.
    """
    _tenants(call).remove(tenant_uuid)
    return envelope("tenants", [])


@invitations.add(
    "POST", "/tenants/{tenantUuid}/invitations", status=201, example={"email": "user@example.com", "role": "user"}
)
def create_invitation(call: Call, tenant_uuid: str, body: NewInvitation) -> Reply:
    """Invite an email to a tenant

    No mail is sent. The user accepts within 14 days, by an update with `invitationTenantUuid`.
    """
    invitation = invite(_tenants(call).get(tenant_uuid), body, times.now())
    save_invitation(call.db, call.app.uuid, invitation)
    return envelope("invitations", [invitation.model_dump()], status=201)
