"""The calls and capacity units of each route, as MiniStack reports them, on the demo data."""

from benchmarks.harness import print_table
from handlers.routes import ROUTES
from handlers.routing import APP_PATH
from tests.support import ministack
from tests.support.client import Api
from tests.support.demo import EMAIL, INVITING_TENANT, SECOND_EMAIL, SECOND_USER, TAG, TENANT, USER
from tests.support.wire import capacity_units, recorded

UPDATES = {
    "one field, by id, no addresses, tags or tenants": (SECOND_USER, {"nickname": "x"}),
    "the same by email": (SECOND_EMAIL, {"nickname": "x"}),
    "one field, by id, with an address, a tag and a tenant": (USER, {"nickname": "x"}),
    "nothing changes": (EMAIL, {}),
}


def run(url):
    def measure(title, method, path, body):
        with ministack.deployment(url) as db, recorded(db.client, capacity=True) as calls:
            assert Api().call(method, path + "?language=en", body).status < 300
            return [title, len(calls), *(f"{units:g}" for units in capacity_units(calls))]

    rows = []
    for route in ROUTES:
        pattern = route.path.removeprefix(APP_PATH)
        # Each request is one that changes something.
        user = SECOND_EMAIL if route.function.__name__ in ("tag_user", "set_user_status") else EMAIL
        tenant = INVITING_TENANT if route.method == "PUT" else TENANT
        path = pattern.format(userUuidOrEmail=user, tagUuid=TAG, tenantUuid=tenant)
        title = f"`{route.method} {pattern.replace('userUuidOrEmail', 'ref')}`"
        rows.append(measure(title, route.method, path, route.example))
        if route.function.__name__ == "update_user":
            rows[-1][0] += ": the published example"
            rows += [measure(f"{title}: {case}", "PUT", f"/users/{ref}", body) for case, (ref, body) in UPDATES.items()]
    print_table(["Route", "Calls", "Read units", "Write units"], *rows)
