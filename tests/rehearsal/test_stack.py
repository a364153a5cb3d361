"""The deployed stack, over HTTP through API Gateway."""

import json
import time
from urllib.parse import urlencode

import boto3
import pytest

from tests.support import demo
from tests.support.commands import USERDIR, HttpApi, fetch, run
from tests.support.demo import EVENTS, ROOT, address
from tests.support.events import Consumer


def userdir(*arguments, stack="userdir-dev"):
    return json.loads(run(USERDIR, *arguments, "--stack", stack, "--json"))


@pytest.fixture(scope="module")
def api(stack):
    run(USERDIR, "seed", "--stack", "userdir-dev")
    return HttpApi(stack["url"])


# MiniStack does not import an ANY method, so the 405 is left to the runtime emulator.
# The page's example goes first, while the demo user is as it was seeded.
HTTP_EVENTS = [path for path in EVENTS if not path.name.startswith(("stream", "error-405"))]
HTTP_EVENTS.sort(key=lambda path: path.stem != "update-user")


@pytest.mark.parametrize("path", HTTP_EVENTS, ids=lambda path: path.stem)
def test_the_pages_example_and_each_error(api, path):
    event = json.loads(path.read_text())
    url = f"{api.url}{event['path']}?{urlencode(event['queryStringParameters'])}"
    answer = fetch(event["httpMethod"], url, event["body"].encode(), event["headers"])
    demo.assert_answers_as_named(path, {"statusCode": answer.status, "body": answer.text})


def test_create_update_read_delete_and_their_events(api, stack):
    consumer = Consumer(stack["EventBusName"])
    uuid = api.post("/users", {"email": "zoë+x@example.com"}).item["uuid"]
    body = json.dumps({"nickname": "Zoë", "addresses": [address()]}, ensure_ascii=False).encode("utf-16")
    updated = api.update(body, "zo%C3%AB+x@example.com")
    assert updated.item["nickname"] == "Zoë"
    assert api.user(uuid) == updated.item == api.get("/users").items[-1]
    assert api.get(f"/users/{uuid}", headers={"If-None-Match": updated.headers["ETag"]}).status == 304
    assert len(api.get(f"/users/{uuid}/changes").items) == 2
    assert api.delete(f"/users/{uuid}").status == 200
    assert api.get(f"/users/{uuid}").status == 404

    events, deadline = {}, time.monotonic() + 120
    while len(events) < 3 and time.monotonic() < deadline:
        events |= {
            e["detail"]["version"]: e["detail-type"] for e in consumer.take(1) if e["detail"]["userUuid"] == uuid
        }
    assert events == {1: "user.created", 2: "user.updated", 3: "user.deleted"}


def test_what_ministack_does_not_import_is_at_least_in_the_transformed_template(stack):
    reply = boto3.Session().client("cloudformation").get_template(StackName="userdir-dev", TemplateStage="Processed")
    body = reply["TemplateBody"]["Resources"]["Api"]["Properties"]["Body"]
    assert all("x-amazon-apigateway-any-method" in path for path in body["paths"].values())
    throttled = body["x-amazon-apigateway-gateway-responses"]["THROTTLED"]
    assert "[E4290]" in throttled["responseTemplates"]["application/json"]


def test_from_a_fresh_prod_stack_to_a_200_and_after_revoking_to_a_401(deploy):
    stack = deploy("prod")
    app = userdir("apps", "create", "Shop", stack="userdir-prod")["uuid"]
    key = userdir("keys", "create", "--app", app, "--type", "write", stack="userdir-prod")
    assert (
        userdir("users", "import", "--app", app, ROOT / "examples/import/auth0.ndjson", stack="userdir-prod")["created"]
        == 2
    )
    api = HttpApi(stack["url"], app=app, keys={"write": key["secret"]})
    assert api.update({"nickname": "countess"}, "ada@example.com").item["nickname"] == "countess"
    userdir("keys", "revoke", "--app", app, key["uuid"], stack="userdir-prod")
    assert api.update({}, "ada@example.com").code == (401, "[E4010]")
    table = boto3.Session().client("dynamodb").describe_table(TableName=stack["UsersTableName"])["Table"]
    assert table["DeletionProtectionEnabled"]


def test_a_changed_parameter_reaches_the_live_function(api, deploy):
    assert api.get(f"/users/{demo.USER}/changes").items
    deploy("dev", "--parameter-overrides", "Stage=dev", "HistoryDays=0", "SnapStart=true")
    assert api.get(f"/users/{demo.USER}/changes").items == []
