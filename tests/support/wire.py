"""Watching and disturbing the calls that a boto3 client makes."""

import copy
from contextlib import contextmanager
from dataclasses import dataclass
from types import SimpleNamespace


@dataclass
class Call:
    operation: str
    request: dict
    reply: dict | None = None

    @property
    def writes(self):
        """A transaction's (action, sort key) pairs."""
        writes = (next(iter(item.items())) for item in self.request.get("TransactItems", []))
        return [(action, (write.get("Item") or write["Key"])["sk"]["S"]) for action, write in writes]


@contextmanager
def intercepted(client, interceptor):
    """`interceptor(call, proceed)` returns the reply. `proceed()` makes the real call; so do calls made inside it."""
    real = client._make_api_call
    state = SimpleNamespace(inside=False)

    def make_call(operation, request):
        if state.inside:
            return real(operation, request)
        state.inside = True
        try:
            call = Call(operation, copy.deepcopy(request))
            return interceptor(call, lambda: real(operation, call.request))
        finally:
            state.inside = False

    client._make_api_call = make_call
    try:
        yield
    finally:
        client._make_api_call = real


@contextmanager
def recorded(client, *, capacity=False):
    calls = []

    def record(call, proceed):
        calls.append(call)
        if capacity:
            call.request["ReturnConsumedCapacity"] = "INDEXES"
        call.reply = proceed()
        return call.reply

    with intercepted(client, record):
        yield calls


def capacity_units(calls):
    """(read, write) units, of calls that were recorded with `capacity`."""
    units = {False: 0.0, True: 0.0}
    for call in calls:
        if call.operation == "BatchGetItem":
            # MiniStack reports nothing for a batch. DynamoDB charges a unit for each key, found or not, up to 4 KB.
            assert all(len(str(item)) < 4096 for items in call.reply["Responses"].values() for item in items)
            units[False] += sum(len(part["Keys"]) for part in call.request["RequestItems"].values())
            continue
        consumed = call.reply["ConsumedCapacity"]
        for table in consumed if isinstance(consumed, list) else [consumed]:
            units["Write" in call.operation] += table["CapacityUnits"]
    return units[False], units[True]


def before_first(operation, action):
    """An interceptor that lets `action` (another writer, say) run just before the first such call."""
    pending = [action]

    def interceptor(call, proceed):
        if call.operation == operation and pending:
            pending.pop()()
        return proceed()

    return interceptor
