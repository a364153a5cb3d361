"""Cold start, warm CPU, memory and size: ours, the usual handler and the floor, taking turns."""

import json
import os
import socket
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

from botocore import xform_name

from benchmarks.harness import print_table, ratio, spread, worker
from tests.support import ministack
from tests.support.artifact import ARTIFACT, LAMBDA_PYTHON, sam, zipped_size
from tests.support.client import Api, Tables, send
from tests.support.demo import ROOT, SECOND_EMAIL, USER, address
from tests.support.wire import recorded

COLD_STARTS = 41
WARM_UP = 20
WARM_REQUESTS = 300
EVENT = json.loads((ROOT / "events/update-user.json").read_text())


def run(url):
    with ministack.deployment(url) as db, TemporaryDirectory() as folder, socket.socket(type=socket.SOCK_DGRAM) as xray:
        xray.bind(("127.0.0.1", 0))
        os.environ["AWS_XRAY_DAEMON_ADDRESS"] = f"127.0.0.1:{xray.getsockname()[1]}"
        path = f"{LAMBDA_PYTHON.parent}{os.pathsep}{os.environ['PATH']}"
        sam("build", "--template", ROOT / "benchmarks/usual/template.yaml", cwd=folder, PATH=path)
        # The floor gets our artifact's bytecode and slimmed botocore, which makes it as low as it can be.
        artifacts = {"ours": ARTIFACT, "usual": Path(folder) / ".aws-sam/build/UsualFunction", "floor": ARTIFACT}
        compare(db, artifacts)
        addresses(db)


def compare(db, artifacts):
    seeded = [item for item in Tables(db).raw(db.settings.users_table) if USER in item["pk"]["S"]]

    def reset():
        """Back to the demo user, so that the page's example really changes it each time."""
        for item in seeded:
            db.client.put_item(TableName=db.settings.users_table, Item=item)

    with recorded(db.client) as calls:
        send(EVENT)

    def job(kind, cold):
        if kind != "floor":
            return EVENT
        token = {"ClientRequestToken": str(uuid4())}
        replayed = [(xform_name(call.operation), call.request | (token if call.writes else {})) for call in calls]
        return replayed[:1] if cold else replayed

    cold, warm = ({kind: [] for kind in artifacts} for _ in range(2))
    for _ in range(COLD_STARTS):
        for kind, artifact in artifacts.items():
            reset()
            started = time.perf_counter()
            with worker(kind, artifact) as invoke:
                cold[kind].append(invoke(job(kind, cold=True)) | {"wall": time.perf_counter() - started})
    with ExitStack() as stack:
        workers = {kind: stack.enter_context(worker(kind, artifact)) for kind, artifact in artifacts.items()}
        for _ in range(WARM_UP + WARM_REQUESTS):
            for kind, invoke in workers.items():
                reset()
                warm[kind].append(invoke(job(kind, cold=False)))
    warm = {kind: results[WARM_UP:] for kind, results in warm.items()}

    ours, usual = (json.loads(warm[kind][-1]["response"]["body"])["items"][0] for kind in ("ours", "usual"))
    assert ours["name"] == usual["name"] == "Jane Doe"
    assert ours["addresses"][0]["postalCode"] == usual["addresses"][0]["postalCode"] == "10115"

    def row(title, results, name):
        ratios = (ratio(results["ours"], results[other], name) for other in ("usual", "floor"))
        return [title, *(spread(results[kind], name) for kind in artifacts), *ratios]

    sizes = [f"{zipped_size(artifacts[kind]) / 1e6:.1f} MB" for kind in ("ours", "usual")]
    print_table(
        ["Measure", "Ours", "Usual", "Floor", "Ours / usual", "Ours / floor"],
        row("Cold start to first 200", cold, "wall"),
        row("Warm CPU", warm, "cpu"),
        ["Peak memory", *(f"{results[-1]['peak']:.0f} MiB" for results in warm.values()), "", ""],
        ["Zipped artifact", *sizes, "", "", ""],
    )


def addresses(db):
    """An update by email that changes every address of a user."""
    api = Api()
    users = {4: SECOND_EMAIL, 40: api.post("/users", {"email": "forty@example.com"}).item["email"]}

    def event(count, turn):
        entries = [address(str(n), locality=f"Town {turn}") for n in range(count)]
        return api.event("PUT", f"/users/{users[count]}?language=en", {"addresses": entries})

    results, calls = {count: [] for count in users}, {}
    with worker("ours", ARTIFACT) as invoke:
        for turn in range(WARM_UP + 100):
            for count in users:
                results[count].append(invoke(event(count, turn)))
    for count in users:
        results[count] = results[count][WARM_UP:]
        with recorded(db.client) as calls[count]:
            send(event(count, "last"))
    print_table(
        ["Every address changes", "4 addresses", "40 addresses", "Ratio"],
        ["CPU", spread(results[4], "cpu"), spread(results[40], "cpu"), ratio(results[40], results[4], "cpu")],
        ["Calls", len(calls[4]), len(calls[40]), ""],
    )
