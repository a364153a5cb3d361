"""Tags and tenants: the things of an app that users point at. And invitations to a tenant."""

from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool

from domain.contact import Email
from domain.errors import invalid
from domain.model import Model, optional
from domain.text import Text, check_text, new_id
from domain.times import Moment, shifted

Role = Literal["admin", "user"]

MAX_DESCRIPTION = 1024
INVITATION_LIFE = timedelta(days=14)

Description = Annotated[
    str | None,
    optional(lambda text: check_text(text, MAX_DESCRIPTION)),
    Field(json_schema_extra={"maxLength": MAX_DESCRIPTION}),
]


class NewTag(Model):
    name: Text
    description: Description = None


class NewTenant(Model):
    name: Text
    is_disabled: StrictBool = False


class TagPatch(NewTag):
    """A field that is left out stays as it is."""

    name: Text = ""


class TenantPatch(NewTenant):
    """A field that is left out stays as it is."""

    name: Text = ""


class Group(Model):
    """What a stored tag and a stored tenant have in common."""

    uuid: str
    created_at: Moment
    updated_at: Moment

    def patched(self, values: dict[str, object], now: str) -> Self:
        if all(getattr(self, name) == value for name, value in values.items()):
            return self
        return self.model_copy(update=values | {"updated_at": now})


class Tag(NewTag, Group):
    app_uuid: str


class Tenant(NewTenant, Group):
    pass


def new_tag(fields: NewTag, app_uuid: str, now: str) -> Tag:
    return Tag.model_construct(**fields.sent(), uuid=new_id("tag"), app_uuid=app_uuid, created_at=now, updated_at=now)


def new_tenant(fields: NewTenant, now: str) -> Tenant:
    return Tenant.model_construct(**fields.sent(), uuid=new_id("tenant"), created_at=now, updated_at=now)


class Membership(Model):
    role: Role


class NewInvitation(Membership):
    email: Email


class Invitation(NewInvitation):
    uuid: str
    tenant_uuid: str
    created_at: Moment
    expires_at: Moment


def invite(tenant: Tenant, fields: NewInvitation, now: str) -> Invitation:
    if tenant.is_disabled:
        raise invalid("disabled_tenant", "tenantUuid")
    return Invitation.model_construct(
        uuid=new_id("invitation"),
        tenant_uuid=tenant.uuid,
        email=fields.email,
        role=fields.role,
        created_at=now,
        expires_at=shifted(now, INVITATION_LIFE),
    )
