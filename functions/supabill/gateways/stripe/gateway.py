"""Selling and managing subscriptions at Stripe."""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime

import stripe
from stripe.params import CustomerCreateParams, SubscriptionUpdateParams
from stripe.params.checkout import SessionCreateParams

from supabill.gateways.contract import (
    CustomerDeleted,
    Gateway,
    GatewayRefused,
    Order,
    Price,
    Session,
)
from supabill.gateways.events import Event
from supabill.gateways.stripe import prices
from supabill.gateways.stripe.client import Missing, api, call
from supabill.gateways.stripe.history import History, as_events
from supabill.runtime.bodies import Json
from supabill.runtime.errors import BillingError


def connect() -> Gateway:
    return Stripe()


class Stripe(History):
    def create_customer(self, order: Order) -> str:
        customer: CustomerCreateParams = {"metadata": order.metadata}
        if order.email:
            customer["email"] = order.email
        if order.tenant_name:
            customer["name"] = order.tenant_name
        key = f"{order.attempt}:customer"
        return str(call(lambda: api().customers.create(customer, {"idempotency_key": key}))["id"])

    def create_session(self, order: Order, success_url: str, cancel_url: str) -> Session:
        if previous := order.replaces:
            with suppress(GatewayRefused):  # It was paid, or has expired already.
                call(lambda: api().checkout.sessions.expire(previous))
        params: SessionCreateParams = {
            "mode": "subscription",
            "customer": order.customer_id or "",
            "client_reference_id": order.owner_id,
            "line_items": [{"price": order.price.gateway_id, "quantity": 1}],
            "subscription_data": {"metadata": order.metadata},
            "success_url": success_url,
            "cancel_url": cancel_url,
        }
        if order.trial_days:
            params["subscription_data"]["trial_period_days"] = order.trial_days
        key = f"{order.attempt}:session:{order.customer_id}"
        try:
            session = call(lambda: api().checkout.sessions.create(params, {"idempotency_key": key}))
        except Missing as missing:
            if missing.parameter == "customer":
                raise CustomerDeleted from None
            raise
        return Session(session["id"], session["url"])

    def portal(self, customer_id: str, return_url: str) -> str:
        sessions = api().billing_portal.sessions
        return str(
            call(lambda: sessions.create({"customer": customer_id, "return_url": return_url}))[
                "url"
            ]
        )

    def cancel(self, subscription: Json) -> list[Event]:
        if subscription["status"] == "pending":  # Nothing was paid, so there is no period to keep.
            gateway_id = subscription["gateway_subscription_id"]
            return _changed(lambda: api().subscriptions.cancel(gateway_id))
        return _update(subscription, {"cancel_at_period_end": True})

    def resume(self, subscription: Json) -> list[Event]:
        # Stripe takes one of the two, and the portal may have set cancel_at alone.
        if subscription["cancel_at"] and not subscription["cancel_at_period_end"]:
            return _update(subscription, {"cancel_at": ""})
        return _update(subscription, {"cancel_at_period_end": False})

    def change_plan(self, subscription: Json, old_id: str | None, price: Price) -> list[Event]:
        gateway_id = subscription["gateway_subscription_id"]
        items = call(lambda: api().subscriptions.retrieve(gateway_id))["items"]["data"]
        item = next(
            (item for item in items if item["price"]["id"] in (old_id, price.gateway_id)),
            items[0] if len(items) == 1 else None,
        )
        if item is None:
            raise BillingError(409, "plan_unknown", "We cannot tell its plan from its add-ons.")
        return _update(
            subscription,
            {
                "items": [{"id": item["id"], "price": price.gateway_id}],
                # The difference is charged now, and the plan changes only once that is paid.
                "proration_behavior": "always_invoice",
                "payment_behavior": "pending_if_incomplete",
            },
        )

    def sync_price(self, price: Price) -> str:
        return prices.sync(price)


def _update(subscription: Json, change: SubscriptionUpdateParams) -> list[Event]:
    gateway_id = subscription["gateway_subscription_id"]
    return _changed(lambda: api().subscriptions.update(gateway_id, change))


def _changed(request: Callable[[], stripe.StripeObject]) -> list[Event]:
    began = datetime.now(UTC)
    return as_events(call(request), began)
