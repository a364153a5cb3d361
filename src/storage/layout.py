"""Where everything is stored. Every key is spelled here and nowhere else.

Each partition key starts with the app. Ids cannot contain `#`, and free text (an email, a
referral code) enters a key only as its hash, so no input can be spelled to reach another item.
"""

from hashlib import sha256
from typing import Literal, NamedTuple

from domain.contact import fold_email, mailbox
from domain.text import check_id

Table = Literal["keys", "users"]

APP = "APP"
API_KEY = "KEY#"
USER = "USER"
ADDRESS = "USER#ADDRESS#"
HISTORY = "CHANGE"
CHANGE = "CHANGE#"
INVITATION = "INVITATION#"
TAG = "TAG"
TENANT = "TENANT"
COUNTER = "COUNT#"

# Both indexes hold keys only, and sort by this attribute: `<createdAt>#<uuid>`.
POSITION = "listSk"


class Key(NamedTuple):
    table: Table
    pk: str
    sk: str


class Collection(NamedTuple):
    """Items that can be listed, oldest first, and counted."""

    index_name: str
    attribute: str
    pk: str


def _under(app: str, *parts: str) -> str:
    return "#".join(("APP", *map(check_id, (app, *parts))))


def _hashed(text: str) -> str:
    return sha256(text.encode(errors="surrogatepass")).hexdigest()


def app(app: str) -> Key:
    return Key("keys", _under(app), APP)


def api_key(app: str, digest: str) -> Key:
    return Key("keys", _under(app), API_KEY + digest)


def user(app: str, uuid: str) -> Key:
    return Key("users", _under(app, "USER", uuid), USER)


def owner_of(pk: str) -> tuple[str, str]:
    """The app and the user whose partition `pk` is."""
    _, app, _, uuid = pk.split("#")
    return app, uuid


def address(user: Key, uuid: str) -> Key:
    return user._replace(sk=ADDRESS + uuid)


def change(user: Key, version: int) -> Key:
    return user._replace(sk=f"{CHANGE}{version:012}")


def change_overflow(user: Key, version: int, part: int) -> Key:
    return user._replace(sk=f"{HISTORY}PART#{version:012}#{part}")


def email(app: str, email: str) -> Key:
    return Key("users", _under(app, "EMAIL", _hashed(fold_email(email))), "EMAIL")


def invitation(app: str, invited: str, tenant: str) -> Key:
    return email(app, invited)._replace(sk=INVITATION + check_id(tenant))


def invited_mailbox(email: str) -> str:
    """Kept in an invitation, whose key is shared by emails that only fold alike."""
    return _hashed(mailbox(email))


def group(app: str, kind: str, uuid: str) -> Key:
    """`kind` is `TAG` or `TENANT`."""
    return Key("users", _under(app, kind, uuid), kind)


def removal(group: Key) -> Key:
    """Marks a tag's or tenant's id as used up."""
    return group._replace(sk="REMOVED")


def everyone(app: str, kind: str) -> Collection:
    """All of an app's items of one kind: `USER`, `TAG` or `TENANT`."""
    return Collection("listing", "listPk", _under(app, "ALL", kind))


def referred(app: str, referral_code: str) -> Collection:
    return Collection("referrals", "referralPk", _under(app, "REFERRAL", _hashed(referral_code)))


def counter(collection: Collection, shard: int) -> Key:
    return Key("users", collection.pk, f"{COUNTER}{shard:02}")


def position(created_at: str, uuid: str) -> str:
    return f"{created_at}#{uuid}"
