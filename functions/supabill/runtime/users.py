"""Endpoints for signed-in users. Apart from the edge, so that webhooks load no JWT library."""

from collections.abc import Callable
from typing import Any

from flask import Request

from supabill.runtime import bodies
from supabill.runtime.bodies import B, Json
from supabill.runtime.edge import Caller, Endpoint, Function, require_job_secret, serve
from supabill.runtime.identity import User, authenticate


def user_endpoint(*needs: str) -> Callable[[Callable[[User, B], Json]], Function]:
    """For a user's access token. The handler's `body` annotation is the model to validate."""
    return lambda handler: _serve(handler, "user", needs)


def user_or_job_endpoint(handler: Callable[[User | None, B], Json]) -> Function:
    """As `user_endpoint`, but a caller with the job secret comes in as None."""
    return _serve(handler, "user_or_job", ())


def _serve(handler: Callable[[Any, B], Json], caller: Caller, needs: tuple[str, ...]) -> Function:
    model: type[B] = handler.__annotations__["body"]

    def answer(request: Request, raw: bytes) -> Json:
        user = None
        if caller == "user_or_job" and "X-Job-Secret" in request.headers:
            require_job_secret(request)
        else:
            user = authenticate(request.headers.get("Authorization", ""))
        return handler(user, bodies.validate(model, raw))

    return serve(Endpoint(handler.__name__, handler.__doc__ or "", caller, needs, model), answer)
