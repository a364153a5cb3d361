"""From the users table's stream to an EventBridge bus."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from botocore.exceptions import BotoCoreError, ClientError

from domain import times
from domain.model import Json
from storage import layout
from storage.items import decode

SOURCE = "userdir"
PUT_EVENTS_SIZE = 10


class UserEvent(NamedTuple):
    type: str
    detail: Json


def event_of(record: Mapping[str, Any]) -> UserEvent | None:
    """A change writes exactly one history entry, and an erasure removes exactly one user item. The rest is noise."""
    change = record["dynamodb"]
    key = decode(change["Keys"])
    if record["eventName"] == "INSERT" and key["sk"].startswith(layout.CHANGE):
        entry = decode(change["NewImage"])
        action, version, time, fields = entry["action"], entry["version"], entry["time"], entry["fields"]
    elif record["eventName"] == "REMOVE" and key["sk"] == layout.USER:
        entry = decode(change["OldImage"])
        action, version, fields = "deleted", entry["version"] + 1, []
        # Lambda gives seconds. The AWS CLI, with which failed records are fetched again, prints ISO 8601.
        at = change["ApproximateCreationDateTime"]
        time = times.stamp(datetime.fromisoformat(at) if isinstance(at, str) else datetime.fromtimestamp(at, UTC))
    else:
        return None
    app_uuid, user_uuid = layout.owner_of(key["pk"])
    detail = {
        "id": f"evt_{entry['writeId']}_{version}",
        "appUuid": app_uuid,
        "userUuid": user_uuid,
        "version": version,
        "time": time,
        "changedFields": fields,
    }
    return UserEvent(f"user.{action}", detail)


def publish(client: Any, bus: str, events: Sequence[UserEvent]) -> list[str | None]:
    """Put up to `PUT_EVENTS_SIZE` events. Returns an error code for each, `None` where the bus took it."""
    entries = [
        {"EventBusName": bus, "Source": SOURCE, "DetailType": event.type, "Detail": json.dumps(event.detail)}
        for event in events
    ]
    try:
        # A 200 can still hold failed entries. The results are in the order of the request.
        return [result.get("ErrorCode") for result in client.put_events(Entries=entries)["Entries"]]
    except ClientError as error:
        return [error.response["Error"]["Code"]] * len(events)
    except BotoCoreError as error:
        return [type(error).__name__] * len(events)
