"""Selling and managing subscriptions at Pagar.me."""

from contextlib import suppress
from datetime import UTC, datetime

from supabill.gateways.contract import Gateway, GatewayRefused, Order, Price, Session
from supabill.gateways.events import Event
from supabill.gateways.pagarme import client, customers, prices, wire
from supabill.gateways.pagarme.history import History, as_event
from supabill.runtime.bodies import Json
from supabill.runtime.errors import BillingError

# begin_checkout hands out the same link for half an hour, and the buyer then needs time to pay.
_LINK_MINUTES = 120
_BOLETO_DAYS = 3


def connect() -> Gateway:
    return Pagarme()


class Pagarme(History):
    def create_customer(self, order: Order) -> str:
        return customers.create(order)

    def create_session(self, order: Order, success_url: str, cancel_url: str) -> Session:
        """A payment link. It has no way back but success."""
        customers.refresh(order)
        if order.replaces:
            with suppress(GatewayRefused):  # It was paid, or has expired already.
                client.call("PATCH", "paymentlinks", order.replaces, "cancel")
        price = order.price
        plan_id = prices.sync(price, order.trial_days) if order.trial_days else price.gateway_id
        body = {
            "type": "subscription",
            "name": prices.name(price),
            "max_paid_sessions": 1,
            "expires_in": _LINK_MINUTES,
            "payment_settings": {
                "accepted_payment_methods": prices.METHODS,
                "credit_card_settings": {"operation_type": "auth_and_capture"},
                "boleto_settings": {"due_in": _BOLETO_DAYS},
            },
            "customer_settings": {"customer_id": order.customer_id},
            "cart_settings": {"recurrences": [{"plan_id": plan_id}]},
            "flow_settings": {"success_url": success_url},
        }
        key = f"{order.attempt}:link:{order.customer_id}"
        link = client.parse(wire.Link, client.call("POST", "paymentlinks", body=body, key=key))
        return Session(link.id, link.url)

    def portal(self, customer_id: str, return_url: str) -> str:
        raise _not_supported("has no customer portal. To pay another way, cancel and subscribe.")

    def cancel(self, subscription: Json) -> list[Event]:
        """It ends at once. Access lasts through the period that was paid."""
        path = "subscriptions", subscription["gateway_subscription_id"]
        began = datetime.now(UTC)
        found = client.call("GET", *path)
        if found.get("status") != "canceled":
            # A postpaid invoice is for service already given, so it is still owed.
            forgive = not client.parse(wire.Terms, found).is_postpaid
            found = client.call("DELETE", *path, body={"cancel_pending_invoices": forgive})
        return [as_event("subscription", found, began)]

    def resume(self, subscription: Json) -> list[Event]:
        raise _not_supported("cancels at once, so there is nothing to resume. Subscribe again.")

    def change_plan(self, subscription: Json, old_id: str | None, price: Price) -> list[Event]:
        raise _not_supported("cannot change a subscription's plan. Cancel it, then subscribe.")

    def sync_price(self, price: Price) -> str | None:
        return prices.sync(price) if price.currency == wire.CURRENCY else None


def _not_supported(what: str) -> BillingError:
    return BillingError(409, "not_supported", f"Pagar.me {what}")
