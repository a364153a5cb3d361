"""boto3 clients, and the settings that say which tables to use."""

import os
from functools import cache
from typing import Any, Literal, NamedTuple, Self

import boto3
from botocore.config import Config

from domain.history import DEFAULT_HISTORY_DAYS

CONNECT_SECONDS = 1
READ_SECONDS = 2
LONGEST_CALL_SECONDS = CONNECT_SECONDS + READ_SECONDS


class Settings(NamedTuple):
    keys_table: str
    users_table: str
    history_days: int = DEFAULT_HISTORY_DAYS

    @classmethod
    def from_environment(cls) -> Self:
        days = int(os.environ.get("HISTORY_DAYS") or DEFAULT_HISTORY_DAYS)
        return cls(os.environ["KEYS_TABLE"], os.environ["USERS_TABLE"], days)


def client_config(read_seconds: float = READ_SECONDS, connect_seconds: float = CONNECT_SECONDS) -> Config:
    """botocore would wait 60 s, ten times over. We retry ourselves, since we know how much time is left."""
    return Config(
        connect_timeout=connect_seconds,
        read_timeout=read_seconds,
        retries={"mode": "standard", "total_max_attempts": 1},
        tcp_keepalive=True,
        max_pool_connections=64,
        # Requests are built by this package alone, and the service checks them again.
        parameter_validation=False,
    )


@cache
def lambda_client(service: Literal["dynamodb", "events"]) -> Any:
    """The process's one client of a service, set up by the environment."""
    return boto3.Session().client(service, config=client_config())
