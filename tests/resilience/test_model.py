"""Random updates against a model that is simple enough to be obviously right."""

from contextlib import ExitStack

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from cli import seeding
from cli.local.embedded import embedded_aws
from tests.support.client import Api
from tests.support.demo import address
from tests.support.history import assert_history_replays

EMAILS = ["a@x.de", "A@x.de", "b@x.de", "c@x.de"]
TEXTS = st.sampled_from([None, "", "Ann", " Ann ", "Lee", "Ann Lee"])
ENTRIES = st.builds(
    lambda name, line, more: address(name, addressLineOne=line, **more),
    st.sampled_from("xyz"),
    st.sampled_from(["One", "Two"]),
    st.fixed_dictionaries({}, optional={"region": TEXTS}),
)
BODIES = st.fixed_dictionaries(
    {},
    optional={
        **dict.fromkeys(("name", "givenName", "familyName", "nickname"), TEXTS),
        "email": st.sampled_from(EMAILS),
        "addresses": st.lists(ENTRIES, max_size=3, unique_by=lambda entry: entry["name"]),
    },
)


def clean(text):
    return (text or "").strip() or None


def full_name(user):
    return clean(f"{user['givenName'] or ''} {user['familyName'] or ''}")


def expected_after(user, body):
    after = user | {field: clean(value) for field, value in body.items() if field != "addresses"}
    parts_changed = any(after[field] != user[field] for field in ("givenName", "familyName"))
    if "name" not in body and parts_changed and user["name"] in (None, full_name(user)):
        after["name"] = full_name(after)
    after["emailVerified"] = user["emailVerified"] and after["email"].lower() == user["email"].lower()
    if "addresses" in body:
        regions = {(name, line): region for name, line, region in user["addresses"]}
        after["addresses"] = [
            (*place, clean(entry["region"]) if "region" in entry else regions.get(place))
            for entry in body["addresses"]
            for place in [(entry["name"], entry["addressLineOne"])]
        ]
    return after


def modelled(item):
    fields = {field: item[field] for field in ("name", "givenName", "familyName", "nickname", "email", "emailVerified")}
    return fields | {"addresses": [(a["name"], a["addressLineOne"], a["region"]) for a in item["addresses"]]}


class Directory(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.cleanup = ExitStack()
        self.cleanup.enter_context(embedded_aws(seeding.read(None)))
        self.api = Api()
        self.users = {}
        self.etags = {}

    def teardown(self):
        with self.cleanup:
            for uuid in self.users:
                assert_history_replays(self.api, uuid)

    @initialize()
    def create_two_users(self):
        for email in EMAILS[1:3]:
            answer = self.api.post("/users", {"email": email})
            self.users[answer.item["uuid"]] = modelled(answer.item)
            self.etags[answer.item["uuid"]] = answer.headers["ETag"]

    @rule(which=st.integers(0, 1))
    def verify_email(self, which):
        uuid = list(self.users)[which]
        self.etags[uuid] = self.api.put(f"/users/{uuid}/status", {"emailVerified": True}).headers["ETag"]
        self.users[uuid]["emailVerified"] = True

    @rule(which=st.integers(0, 1), body=BODIES, by_email=st.booleans())
    def update(self, which, body, by_email):
        uuid = list(self.users)[which]
        before, other = self.users[uuid], list(self.users.values())[1 - which]
        after = expected_after(before, body)
        answer = self.api.update(body, before["email"].upper() if by_email else uuid, {"If-Match": self.etags[uuid]})
        if after["email"].lower() == other["email"].lower():
            assert answer.status == 409
            return
        assert modelled(answer.item) == after
        assert (answer.headers["ETag"] == self.etags[uuid]) == (after == before)
        self.users[uuid], self.etags[uuid] = after, answer.headers["ETag"]

    @invariant()
    def the_directory_is_the_model(self):
        assert {uuid: modelled(self.api.user(user["email"])) for uuid, user in self.users.items()} == self.users


TestDirectory = Directory.TestCase
TestDirectory.settings = settings(max_examples=12, stateful_step_count=15)
