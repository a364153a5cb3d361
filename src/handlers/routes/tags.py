"""An app's tags."""

from domain import times
from domain.groups import NewTag, Tag, TagPatch, new_tag
from handlers.paging import page_reply
from handlers.queries import ListQuery
from handlers.responses import Reply, envelope
from handlers.routing import Call, Routes
from storage.groups import GroupStore

routes = Routes("tags", Tag)


def _tags(call: Call) -> GroupStore[Tag]:
    return GroupStore(call.db, call.app.uuid, Tag)


@routes.add("GET", "/tags")
def list_tags(call: Call, query: ListQuery) -> Reply:
    """List tags, oldest first"""
    return page_reply("tags", call.app.uuid, query, _tags(call).page)


@routes.add("POST", "/tags", status=201, example={"name": "newsletter", "description": "Gets the monthly mail"})
def create_tag(call: Call, body: NewTag) -> Reply:
    """Create a tag"""
    tag = new_tag(body, call.app.uuid, times.now())
    _tags(call).add(tag)
    return envelope("tags", [tag.model_dump()], status=201, headers=call.location("tags", tag.uuid))


@routes.add("GET", "/tags/{tagUuid}")
def get_tag(call: Call, tag_uuid: str) -> Reply:
    """Read a tag"""
    return envelope("tags", [_tags(call).get(tag_uuid).model_dump()])


@routes.add("PUT", "/tags/{tagUuid}", example={"name": "early-access"})
def update_tag(call: Call, tag_uuid: str, body: TagPatch) -> Reply:
    """Update a tag

    Its users show the change at once.
    """
    return envelope("tags", [_tags(call).update(tag_uuid, body.sent()).model_dump()])


@routes.add("DELETE", "/tags/{tagUuid}", empty=True)
def delete_tag(call: Call, tag_uuid: str) -> Reply:
    """Remove a tag

    Its users lose it at once.
    """
    _tags(call).remove(tag_uuid)
    return envelope("tags", [])
