"""What an update does to a user, with no I/O."""

import pytest

from domain.apps import App
from domain.errors import Invalid
from domain.model import parse
from domain.records import UserRecord
from domain.updates import UserPatch, updated
from tests.support.demo import address

THEN, NOW = "2026-01-01T00:00:00.000Z", "2026-06-01T00:00:00.000Z"
APP = App.model_construct(uuid="app", name="App", created_at=THEN).with_ids(
    {"7": "de"}, {"7": "business", "8": "Depot"}
)


def user(**fields):
    return parse(UserRecord, {"email": "jane@example.com", **fields}, APP).applied_to(None, APP, THEN)


def update(before, **body):
    return updated(before, parse(UserPatch, body, APP), APP, NOW)


def problems(before, **body):
    with pytest.raises(Invalid) as refusal:
        update(before, **body)
    return {problem.field: problem.code for problem in refusal.value.problems}


@pytest.mark.parametrize(
    ("name", "body", "expected"),
    [
        ("Jane Roe", {"familyName": "Doe"}, "Jane Doe"),
        ("Jane Roe", {"givenName": None}, "Roe"),
        ("Jane Roe", {"givenName": None, "familyName": ""}, None),
        (None, {"familyName": "Doe"}, "Jane Doe"),
        (None, {"familyName": "Roe"}, None),
        ("Dr J. Roe", {"familyName": "Doe"}, "Dr J. Roe"),
        ("Jane Roe", {"familyName": "Doe", "name": "JD"}, "JD"),
        ("Jane Roe", {"familyName": "Doe", "name": None}, None),
        ("Jane Roe", {"givenName": "a" * 256, "familyName": "b"}, "a" * 256),
    ],
)
def test_the_name_follows_its_parts_unless_it_is_custom_or_sent(name, body, expected):
    assert update(user(givenName="Jane", familyName="Roe", name=name), **body).name == expected


@pytest.mark.parametrize(
    ("email", "verified"),
    [("jane@straße.de", True), ("JANE@Straße.de", True), ("jane@strasse.de", False), ("j@x.de", False)],
)
def test_only_a_different_email_loses_its_verification(email, verified):
    after = update(user(email="jane@straße.de", emailVerified=True), email=email)
    assert (after.email, after.email_verified) == (email, verified)


@pytest.mark.parametrize(("number", "verified"), [("0049 30 1234567", True), ("+49301234568", False), (None, False)])
def test_only_a_different_phone_number_loses_its_verification(number, verified):
    before = user(phoneNumber="+49301234567", phoneNumberVerified=True)
    assert update(before, phoneNumber=number).phone_number_verified is verified


def test_an_optional_line_is_kept_while_the_first_line_stays():
    before = user(addresses=[address(addressLineTwo="Floor 3", region="Cambs")])
    (after,) = update(before, addresses=[address(region=None)]).addresses
    assert (after.uuid, after.address_line_two, after.region) == (before.addresses[0].uuid, "Floor 3", None)


def test_moving_house_drops_the_old_second_line():
    before = user(addresses=[address(addressLineTwo="Floor 3", postalCode="CB7")])
    (after,) = update(before, addresses=[address(addressLineOne="Low St 2")]).addresses
    assert (after.uuid, after.address_line_two, after.postal_code) == (before.addresses[0].uuid, None, None)


def test_only_the_address_that_changes_gets_a_new_time_and_the_order_is_the_requests():
    entries = [
        address("b", locality="York", updatedAt="ignored"),
        address("a", updatedAt=NOW),
        address("c", updatedAt=THEN),
    ]
    after = update(user(addresses=[address("a"), address("b")]), addresses=entries)
    assert [(a.name, a.updated_at) for a in after.addresses] == [("b", NOW), ("a", THEN), ("c", NOW)]


@pytest.mark.parametrize(
    ("entries", "continued"),
    [
        ([address(type="billing")], ["billing"]),
        ([address(type="other"), address(type="private")], ["second", "first"]),
        ([address(), address("renamed", uuid="first")], ["second", "first"]),
        ([address(addressLineOne="Low St 2")], ["second"]),
        ([address("Home")], [None]),
    ],
)
def test_an_entry_continues_by_uuid_then_by_name_and_type_then_by_name(entries, continued):
    stored = [address(uuid="first"), address(uuid="second", addressLineOne="Low St 2")]
    stored.append(address(uuid="billing", type="billing", addressLineOne="Bank St 3"))
    after = update(user(addresses=stored), addresses=entries)
    assert [None if a.uuid.startswith("addr_") else a.uuid for a in after.addresses] == continued


def test_an_address_uuid_must_be_the_users_own_and_stand_once():
    entries = [address(uuid="own"), address(uuid="own"), address(uuid="foreign")]
    assert problems(user(addresses=[address(uuid="own")]), addresses=entries) == {
        "addresses[1].uuid": "repeated_address",
        "addresses[2].uuid": "foreign_address",
    }


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        ({"country": "de", "type": "Billing"}, ("DE", "billing")),
        ({"countryUuid": "country_fr", "typeUuid": "type_other"}, ("FR", "other")),
        ({"countryUuid": "7", "typeUuid": "7"}, ("DE", "business")),
        ({"countryUuid": "7", "country": "DE", "typeUuid": "8", "type": "depot"}, ("DE", "depot")),
    ],
)
def test_country_and_type_come_as_a_code_or_an_id(codes, expected):
    (after,) = update(user(), addresses=[address(country=None, type=None) | codes]).addresses
    assert (after.country, after.type) == expected


@pytest.mark.parametrize(
    ("fields", "field", "code"),
    [
        ({"countryUuid": "7"}, "countryUuid", "codes_disagree"),
        ({"typeUuid": "7"}, "typeUuid", "codes_disagree"),
        ({"countryUuid": "8"}, "countryUuid", "unknown_code_id"),
        ({"typeUuid": "9"}, "typeUuid", "unknown_code_id"),
        ({"country": "UK"}, "country", "bad_country"),
        ({"country": "ß"}, "country", "bad_country"),
        ({"type": "castle"}, "type", "not_one_of"),
        ({"postalCode": 10115}, "postalCode", "not_text"),
        ({"locality": " "}, "locality", "blank"),
        ({"city": "Ely"}, "city", "unknown_field"),
    ],
)
def test_a_bad_address_names_its_field(fields, field, code):
    assert problems(user(), addresses=[address(), address(**fields)]) == {f"addresses[1].{field}": code}


def test_an_empty_address_lists_all_that_it_needs():
    needed = ["name", "addressLineOne", "locality", "countryUuid", "typeUuid"]
    assert list(problems(user(), addresses=[{}])) == [f"addresses[0].{field}" for field in needed]


def test_a_built_in_id_cannot_be_given_another_meaning():
    with pytest.raises(Invalid, match="built in"):
        APP.with_ids({"country_de": "FR"}, {})
