"""One `sam build` and one `sam deploy` of the real template, onto MiniStack."""

import os
from unittest.mock import patch

import boto3
import pytest

from tests.support import ministack
from tests.support.artifact import sam


@pytest.fixture(scope="session")
def aws():
    with (
        ministack.ministack("ministack313") as url,
        patch.dict(os.environ, ministack.emulator_environment(url), clear=True),
    ):
        yield url


@pytest.fixture(scope="session")
def build(aws):
    assert "is a valid SAM Template" in sam("validate", "--lint")
    sam("build")


@pytest.fixture(scope="session")
def deploy(aws, build):
    def run(environment, *options):
        """Returns the stack's outputs, with the URL at which MiniStack serves its API."""
        sam("deploy", "--config-env", environment, "--no-confirm-changeset", *options)
        (stack,) = (
            boto3.Session().client("cloudformation").describe_stacks(StackName=f"userdir-{environment}")["Stacks"]
        )
        outputs = {output["OutputKey"]: output["OutputValue"] for output in stack["Outputs"]}
        api_id = outputs["ApiUrl"].removeprefix("https://").partition(".")[0]
        return outputs | {"url": f"{aws}/restapis/{api_id}/{environment}/_user_request_"}

    return run


@pytest.fixture(scope="session")
def stack(deploy):
    return deploy("dev")
