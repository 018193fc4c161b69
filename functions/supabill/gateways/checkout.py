"""A hosted checkout at any gateway: one customer per owner, and one session per double click."""

import time
from dataclasses import fields, replace
from urllib.parse import urlsplit

from supabill import gateways
from supabill.gateways.contract import (
    CustomerDeleted,
    Gateway,
    GatewayRefused,
    Order,
    Price,
    Provider,
    Session,
)
from supabill.runtime.bodies import Json
from supabill.runtime.database import rpc
from supabill.runtime.errors import BillingError, Unavailable

_WAIT_SECONDS = 15


def open_session(provider: Provider, purchase: Json, email: str | None, return_url: str) -> str:
    """The URL at which to pay. `purchase` holds the arguments of begin_checkout."""
    gateway = gateways.connect(provider)
    begun = _begin(provider, purchase | {"return_url": return_url})
    if "url" in begun:
        return str(begun["url"])

    terms = begun["order"] | {"email": email, "price": Price(**begun["order"]["price"])}
    order = Order(**{field.name: terms[field.name] for field in fields(Order)})
    try:
        session = _place(provider, gateway, order, return_url)
    except BillingError as error:
        # With no answer the request may have worked, so the next try must reuse its keys.
        rpc("finish_checkout", attempt=order.attempt, refused=not isinstance(error, Unavailable))
        raise
    rpc("finish_checkout", attempt=order.attempt, session_id=session.id, url=session.url)
    return session.url


def _begin(provider: Provider, purchase: Json) -> Json:
    deadline = time.monotonic() + _WAIT_SECONDS
    while "busy" in (begun := rpc("begin_checkout", provider=provider, **purchase)):
        if time.monotonic() > deadline:
            raise Unavailable("Another checkout for this owner is under way. Try again shortly.")
        time.sleep(0.1)
    return dict(begun)


def _place(provider: Provider, gateway: Gateway, order: Order, return_url: str) -> Session:
    urls = _with_result(return_url, "success"), _with_result(return_url, "cancelled")
    if order.customer_id:
        try:
            return gateway.create_session(order, *urls)
        except CustomerDeleted:
            pass
    customer_id = rpc(
        "attach_customer",
        provider=provider,
        owner_id=order.owner_id,
        customer_id=gateway.create_customer(order),
        deleted_id=order.customer_id,
    )
    try:
        return gateway.create_session(replace(order, customer_id=customer_id), *urls)
    except CustomerDeleted:
        raise GatewayRefused("The gateway does not know the customer. Try again.") from None


def _with_result(url: str, result: str) -> str:
    parts = urlsplit(url)
    query = "&".join(filter(None, [parts.query, f"checkout={result}"]))
    return parts._replace(query=query).geturl()
