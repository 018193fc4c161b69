"""Events and objects that Stripe really sent, in old and new API versions."""

import time
from datetime import datetime

import pytest

from tests.support import payloads
from tests.support.http import ok

pytestmark = payloads.needed

# Alone in an empty database: what needs no other piece is ignored, and the rest says what it lacks.
_PARKED = {
    "customer.subscription.": "unknown_owner",
    "charge.dispute.": "unknown_charge",
    "charge.refund.": "unknown_charge",
    "refund.": "unknown_charge",
    "invoice_payment.paid": "unknown_invoice",
}
_STATUSES = {
    "active": "active",
    "trialing": "trial",
    "incomplete": "pending",
    "canceled": "cancelled",
}


def lacks(event):
    found = event["data"]["object"]
    if event["type"] == "charge.refunded":
        return found["invoice"] and "unknown_invoice"
    if event["type"] in ("invoice.finalized", "invoice.paid", "invoice.voided"):
        return found["subscription"] and "unknown_subscription"
    return next((why for start, why in _PARKED.items() if event["type"].startswith(start)), None)


def wrap(found, event_type):
    return {
        "id": f"evt_{event_type}",
        "type": event_type,
        "created": int(time.time()),
        "data": {"object": found},
    }


def moved(value, seconds):
    """Every Unix time in it, this much later."""
    if isinstance(value, dict):
        return {key: moved(inner, seconds) for key, inner in value.items()}
    if isinstance(value, list):
        return [moved(inner, seconds) for inner in value]
    return value + seconds if type(value) is int and 10**9 < value < 2 * 10**9 else value


def adopt(db, user, subscription):
    item = subscription["items"]["data"][0]
    db.run(
        "update profiles set stripe_customer_id = %s where id = %s",
        subscription["customer"],
        user.id,
    )
    db.run(
        "update plan_prices set stripe_price_id = %s where amount_minor = 4990",
        (item.get("price") or item["plan"])["id"],
    )


@pytest.mark.parametrize("name", payloads.names("stripe/s*/*.json"))
def test_each_event_gets_200_and_a_truthful_outcome(stripe, db, name):
    event = payloads.load(name)
    outcome = "parked" if lacks(event) else "ignored"

    assert stripe.send(event, event) == [outcome, "duplicate"]

    stored = db.row("select * from webhook_events")
    assert (stored["outcome"], stored["payload"]) == (outcome, event)
    assert stored["reason"] == (lacks(event) or stored["reason"]) and stored["reason"]
    assert db.count("subscriptions") == 0


@pytest.mark.parametrize("name", payloads.names("stripe/*/*subscription[._]*.json"))
def test_each_subscription_gives_its_status_and_period(stripe, user, db, name):
    event = payloads.load(name)
    if event["object"] == "subscription":
        event = wrap(event, "customer.subscription.updated")
    found = event["data"]["object"]
    dates = found if "current_period_start" in found else found["items"]["data"][0]
    shift = int(time.time()) - dates["current_period_start"]
    asset = ok(user.insert("assets", title="Hello"))[0]
    adopt(db, user, found)

    assert stripe.send(moved(event, shift)) == ["applied"]

    (stored,) = user.rows("subscriptions")
    assert stored["status"] == _STATUSES[found["status"]]
    for edge in ("current_period_start", "current_period_end"):
        assert datetime.fromisoformat(stored[edge]).timestamp() == dates[edge] + shift
    published = user.call("publish-asset", asset_id=asset["id"])
    assert published.status_code == (200 if found["status"] in ("active", "trialing") else 402)


def test_the_objects_of_one_purchase_make_one_card_payment(stripe, user, db):
    subscription = payloads.load("stripe/pay/subscription.active.11.json")
    adopt(db, user, subscription)

    stripe.send(
        wrap(payloads.load("stripe/pay/charge.succeeded.2.json"), "charge.succeeded"),
        wrap(
            payloads.load("stripe/pay/list.invoice_payment.x.10.json")["data"][0],
            "invoice_payment.paid",
        ),
        wrap(subscription["latest_invoice"], "invoice.paid"),
        wrap(subscription, "customer.subscription.created"),
    )

    (payment,) = user.rows("payments")
    assert (payment["status"], payment["amount_minor"], payment["currency"]) == (
        "paid",
        1000,
        "usd",
    )
    assert payment["payment_method"] == "credit_card"
    assert datetime.fromisoformat(payment["period_end"]).timestamp() == 1777584049
