"""The API function: API Gateway REST proxy events in, envelopes out."""

import time
from typing import Any

from aws_lambda_powertools.event_handler import APIGatewayRestResolver
from aws_lambda_powertools.utilities.typing import LambdaContext

from domain.errors import NotFound
from handlers import startup
from handlers.errors import MethodNotAllowed, error_reply
from handlers.request import Request
from handlers.responses import Reply
from handlers.routes import ROUTES, methods_of
from handlers.routing import Route
from handlers.telemetry import Trace
from storage.clients import LONGEST_CALL_SECONDS, Settings, lambda_client
from storage.database import Database
from storage.retries import Budget

_TIME_TO_ANSWER_SECONDS = 0.5
# For a caller that passes no Lambda context. The template gives the function the same.
_DEFAULT_TIMEOUT_SECONDS = 15

# Powertools' own validation is off: it would run before the key check, and answer in its own shape.
resolver = APIGatewayRestResolver(debug=False)


def _register(route: Route) -> None:
    @resolver.route(route.path.replace("{", "<").replace("}", ">"), route.method)
    def serve(**variables: str) -> Reply:
        request, budget, trace = (resolver.context[name] for name in ("request", "budget", "trace"))
        trace.route = f"{route.method} {route.path}"
        db = Database(lambda_client("dynamodb"), Settings.from_environment(), budget)
        return route.serve(request, db, variables, trace)


for _route in ROUTES:
    _register(_route)


@resolver.exception_handler(Exception)  # type: ignore[untyped-decorator]
def _refuse(error: Exception) -> Reply:
    resolver.context["trace"].error = error
    return error_reply(error, resolver.context["request"].language)


@resolver.not_found
def _no_route(_: Exception) -> Reply:
    request = resolver.context["request"]
    allowed = methods_of(request.path)
    return error_reply(MethodNotAllowed(allowed) if allowed else NotFound(), request.language)


def _budget(context: LambdaContext | None) -> Budget:
    """Stop calling DynamoDB while there is still time for the last call to time out, and for us to answer."""
    remaining = getattr(context, "get_remaining_time_in_millis", None)
    seconds = (remaining() / 1000 if remaining else 0) or _DEFAULT_TIMEOUT_SECONDS
    return Budget(time.monotonic() + seconds - min(LONGEST_CALL_SECONDS + _TIME_TO_ANSWER_SECONDS, seconds / 2))


def lambda_handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    request, budget = Request.from_event(event), _budget(context)
    trace = Trace(request.id)
    resolver.context.update(request=request, budget=budget, trace=trace)
    response = resolver.resolve({"httpMethod": request.method, "path": request.path}, context)
    response["multiValueHeaders"].update(
        {"Cache-Control": ["no-store"], "Content-Language": [request.language], "X-Request-Id": [request.id]}
    )
    trace.report(response["statusCode"], budget.retries)
    return response


startup.finish(lambda: lambda_client("dynamodb"))
