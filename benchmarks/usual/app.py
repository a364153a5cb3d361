"""The same update, written as the Powertools guides would have it: validation on, Tracer, a boto3 resource.

It works on our tables and does the same job: key check, lookup by email, partial update, addresses,
tags and tenants, a version condition and a history entry. It has no other route and fewer rules.
"""

import hashlib
import json
import os
from datetime import UTC, datetime
from typing import Annotated, Any
from urllib.parse import unquote
from uuid import uuid4

import boto3
from aws_lambda_powertools import Logger, Metrics, Tracer
from aws_lambda_powertools.event_handler import APIGatewayRestResolver
from aws_lambda_powertools.event_handler.exceptions import ForbiddenError, NotFoundError, UnauthorizedError
from aws_lambda_powertools.event_handler.openapi.params import Query
from aws_lambda_powertools.logging import correlation_paths
from aws_lambda_powertools.metrics import MetricUnit
from aws_lambda_powertools.utilities.typing import LambdaContext
from boto3.dynamodb.conditions import Key
from pydantic import BaseModel, ConfigDict, Field

tracer = Tracer()
logger = Logger()
metrics = Metrics(namespace="usual")
app = APIGatewayRestResolver(enable_validation=True)

dynamodb = boto3.resource("dynamodb")
keys_table = dynamodb.Table(os.environ["KEYS_TABLE"])
users_table = dynamodb.Table(os.environ["USERS_TABLE"])

Item = dict[str, Any]
Text = Annotated[str | None, Field(max_length=256)]
Url = Annotated[str | None, Field(max_length=2048, pattern="^https?://")]
INTERNAL = {"pk", "sk", "format", "listPk", "listSk", "referralPk", "shard", "writeId", "version"}


class AddressInput(BaseModel):
    name: str
    addressLineOne: str
    addressLineTwo: Text = None
    postalCode: Text = None
    locality: str
    region: Text = None
    countryUuid: str
    typeUuid: str


class UserInput(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    name: Text = None
    givenName: Text = None
    familyName: Text = None
    middleName: Text = None
    nickname: Text = None
    preferredUsername: Text = None
    gender: Text = None
    profile: Url = None
    picture: Url = None
    website: Url = None
    birthdate: Text = None
    zoneinfo: Text = None
    locale: Text = None
    phoneNumber: Annotated[str | None, Field(pattern=r"^\+[1-9][0-9]{6,14}$")] = None
    preferredLanguageUuid: Text = None
    addresses: Annotated[list[AddressInput], Field(max_length=40)] = []


class Envelope(BaseModel):
    kind: str = "users"
    totalItems: int = 1
    itemsLength: int = 1
    items: list[Item]


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def public(item: Item) -> Item:
    return {name: value for name, value in item.items() if name not in INTERNAL}


@tracer.capture_method(capture_response=False)
def authenticate(app_uuid: str) -> Item:
    headers = app.current_event.headers
    key = {"pk": f"APP#{app_uuid}", "sk": f"KEY#{sha256(headers.get('x-api-key', ''))}"}
    item = keys_table.get_item(Key=key, ConsistentRead=True).get("Item")
    if not item or item.get("revokedAt") or headers.get("x-client-id") != app_uuid:
        raise UnauthorizedError("Unauthorized Token or API key")
    if not item["type"] == headers.get("x-api-key-type") == "write":
        raise UnauthorizedError("Unauthorized API key type")
    if item["app"]["isDisabled"]:
        raise ForbiddenError("App Is Disabled")
    return item


@tracer.capture_method(capture_response=False)
def load_user(app_uuid: str, ref: str) -> list[Item]:
    if "@" in ref:
        key = {"pk": f"APP#{app_uuid}#EMAIL#{sha256(ref.lower())}", "sk": "EMAIL"}
        ref = users_table.get_item(Key=key, ConsistentRead=True).get("Item", {}).get("userUuid")
    condition = Key("pk").eq(f"APP#{app_uuid}#USER#{ref}") & Key("sk").begins_with("USER")
    if not (items := users_table.query(KeyConditionExpression=condition, ConsistentRead=True)["Items"]):
        raise NotFoundError
    return items


@tracer.capture_method(capture_response=False)
def load_links(app_uuid: str, user: Item) -> Item:
    links = {"userTags": "tag", "tenantsAsAdmin": "tenant", "tenantsAsUser": "tenant"}
    wanted = {(kind.upper(), uuid) for name, kind in links.items() for uuid in user[name]}
    found = {}
    if keys := [{"pk": f"APP#{app_uuid}#{kind}#{uuid}", "sk": kind} for kind, uuid in wanted]:
        reply = dynamodb.batch_get_item(RequestItems={users_table.name: {"Keys": keys, "ConsistentRead": True}})
        found = {item["uuid"]: public(item) for item in reply["Responses"][users_table.name]}
    return {name: [{kind: found[uuid]} for uuid in user[name] if uuid in found] for name, kind in links.items()}


def merge_addresses(pk: str, stored: list[Item], entries: list[AddressInput], tenant: Item, now: str) -> list[Item]:
    by_name = {address["name"]: address for address in stored}
    merged = []
    for entry in entries:
        fields = entry.model_dump(exclude_unset=True, exclude={"countryUuid", "typeUuid"})
        fields |= {"country": tenant["countries"][entry.countryUuid], "type": tenant["addressTypes"][entry.typeUuid]}
        uuid = f"addr_{uuid4()}"
        before = by_name.get(entry.name, {"pk": pk, "sk": f"USER#ADDRESS#{uuid}", "uuid": uuid})
        merged.append(before if before | fields == before else before | fields | {"updatedAt": now})
    return merged


@app.put("/api/v1/apps/<app_uuid>/users/<ref>")
@tracer.capture_method(capture_response=False)
def update_user(app_uuid: str, ref: str, body: UserInput, language: Annotated[str, Query()]) -> Envelope:
    key = authenticate(app_uuid)
    before, *stored = load_user(app_uuid, unquote(ref))
    now = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")

    user = before | body.model_dump(exclude_unset=True, exclude={"addresses"})
    if "name" not in body.model_fields_set and before["name"] == f"{before['givenName']} {before['familyName']}":
        user["name"] = f"{user['givenName']} {user['familyName']}"
    addresses = stored
    if "addresses" in body.model_fields_set:
        addresses = merge_addresses(user["pk"], stored, body.addresses, key["app"], now)

    changes = [{"field": f, "before": before.get(f), "after": user[f]} for f in user if user[f] != before.get(f)]
    if addresses != stored:
        changes.append({"field": "addresses", "before": [*map(public, stored)], "after": [*map(public, addresses)]})
    if changes:
        user |= {"version": before["version"] + 1, "updatedAt": now}
        entry = {"pk": user["pk"], "sk": f"CHANGE#{user['version']:012}", "keyId": key["uuid"], "time": now}
        condition = {"ConditionExpression": "version = :v", "ExpressionAttributeValues": {":v": before["version"]}}
        puts = [{"Item": user, **condition}, {"Item": entry | {"changes": json.dumps(changes)}}]
        puts += [{"Item": address} for address in addresses if address not in stored]
        removed = [address for address in stored if address["sk"] not in {kept["sk"] for kept in addresses}]
        writes = [{"Put": {"TableName": users_table.name, **put}} for put in puts]
        writes += [{"Delete": {"TableName": users_table.name, "Key": {"pk": a["pk"], "sk": a["sk"]}}} for a in removed]
        dynamodb.meta.client.transact_write_items(TransactItems=writes)

    logger.info("updated", extra={"app": app_uuid, "language": language})
    metrics.add_metric(name="Succeeded", unit=MetricUnit.Count, value=1)
    return Envelope(items=[public(user) | load_links(app_uuid, user) | {"addresses": [*map(public, addresses)]}])


@logger.inject_lambda_context(correlation_id_path=correlation_paths.API_GATEWAY_REST)
@tracer.capture_lambda_handler(capture_response=False)
@metrics.log_metrics
def lambda_handler(event: Item, context: LambdaContext) -> Item:
    return app.resolve(event, context)
