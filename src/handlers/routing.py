"""What a route is, and the one way into it: authenticate, parse, then run.

A route cannot be declared without the key check, since `Route.serve` is its only caller.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeVar
from urllib.parse import unquote

from domain import times
from domain.api_keys import Caller, admit
from domain.apps import App
from domain.errors import Invalid, Problem, invalid
from domain.history import Actor
from domain.model import Json, Model, parse
from domain.text import check_id
from domain.users import UserRef
from handlers import access
from handlers.bodies import json_body
from handlers.queries import Query, parse_query
from handlers.request import API_ROOT, Request
from handlers.responses import Reply
from handlers.telemetry import Trace
from storage.database import Database

APP_PATH = API_ROOT + "{appUuid}"

# A path variable, the argument that a route takes it as, and its rule.
PATH_VARIABLES: dict[str, tuple[str, Callable[[str], object]]] = {
    "userUuidOrEmail": ("ref", UserRef.parse),
    "tagUuid": ("tag_uuid", check_id),
    "tenantUuid": ("tenant_uuid", check_id),
}


class Call(NamedTuple):
    """A request that has passed the key check."""

    request: Request
    db: Database
    caller: Caller

    @property
    def app(self) -> App:
        return self.caller.app

    @property
    def actor(self) -> Actor:
        return Actor(self.request.id, key_id=self.caller.key.uuid)

    def location(self, collection: str, uuid: str) -> dict[str, str]:
        return {"Location": f"{self.request.prefix}{API_ROOT}{self.app.uuid}/{collection}/{uuid}"}


@dataclass(frozen=True)
class Route:
    """`function` takes a `Call`, its path variables and, if it annotates them with models, `query` and `body`."""

    method: str
    path: str
    function: Callable[..., Reply]
    # The rest is for the OpenAPI document.
    kind: str
    item: type[Model] | None
    status: int = 200
    raises: tuple[type[Exception], ...] = ()
    example: Json = field(default_factory=dict)

    @property
    def query(self) -> type[Query]:
        model: type[Query] = self.function.__annotations__.get("query", Query)
        return model

    @property
    def body(self) -> type[Model] | None:
        return self.function.__annotations__.get("body")

    def serve(self, request: Request, db: Database, variables: Mapping[str, str], trace: Trace) -> Reply:
        arguments: dict[str, Any] = {}
        problems: list[Problem] = []

        def take(argument: str, source: str, read: Callable[[], object]) -> None:
            """Problems are gathered, to be told all at once and only to a caller with a good key."""
            try:
                arguments[argument] = read()
            except Invalid as error:
                problems.extend(Problem(p.field or source, p.code, p.values) for p in error.problems)

        for name, (argument, rule) in PATH_VARIABLES.items():
            if name in variables:
                take(argument, name, partial(_path_value, variables[name], rule))

        trace.caller = access.identify(db, request, unquote(variables["appUuid"]), arguments.get("ref"))
        named_type = request.headers.get("x-api-key-type", "")
        caller = admit(trace.caller, named_type, access.needed_key_type(self.method), times.now())

        take("query", "query", lambda: parse_query(self.query, request))
        if model := self.body:
            take("body", "body", lambda: parse(model, json_body(request), caller.app))
        if problems:
            raise Invalid(*problems)
        if "query" not in self.function.__annotations__:
            del arguments["query"]
        return self.function(Call(request, db, caller), **arguments)


def _path_value(encoded: str, rule: Callable[[str], object]) -> object:
    try:
        return rule(unquote(encoded, errors="strict"))
    except UnicodeDecodeError:
        raise invalid("bad_escape") from None


F = TypeVar("F", bound=Callable[..., Reply])


class Routes(list[Route]):
    """The routes that answer with one kind of item."""

    def __init__(self, kind: str, item: type[Model]) -> None:
        super().__init__()
        self.kind = kind
        self.item = item

    def add(self, method: str, path: str, *, empty: bool = False, **documentation: Any) -> Callable[[F], F]:
        """Declare a route under the app's path. An `empty` one answers with no items."""

        def declare(function: F) -> F:
            item = None if empty else self.item
            self.append(Route(method, APP_PATH + path, function, self.kind, item, **documentation))
            return function

        return declare
