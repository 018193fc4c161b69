"""Stripe's objects, with the fields that matter to billing."""

import calendar
from datetime import UTC, datetime

from supabill.local.simulator.store import new_id
from supabill.runtime.bodies import Json


def new(kind: str, prefix: str, now: int, **fields: object) -> Json:
    return {"id": new_id(prefix), "object": kind, "created": now, "livemode": False, **fields}


def listing(data: list[Json], has_more: bool = False) -> Json:
    return {"object": "list", "data": data, "has_more": has_more, "url": ""}


def one_interval_after(start: int, price: Json) -> int:
    moment = datetime.fromtimestamp(start, UTC)
    months = moment.month - 1 + (12 if price["recurring"]["interval"] == "year" else 1)
    year, month = moment.year + months // 12, months % 12 + 1
    day = min(moment.day, calendar.monthrange(year, month)[1])
    return int(moment.replace(year=year, month=month, day=day).timestamp())


def subscription(customer: str, price: Json, metadata: Json, trial_days: int, now: int) -> Json:
    trial_end = now + trial_days * 86400 if trial_days else None
    item = {
        "id": new_id("si"),
        "object": "subscription_item",
        "price": price,
        "quantity": 1,
        "current_period_start": now,
        "current_period_end": trial_end or one_interval_after(now, price),
    }
    return new(
        "subscription",
        "sub",
        now,
        customer=customer,
        status="trialing" if trial_end else "incomplete",
        currency=price["currency"],
        items=listing([item]),
        metadata=metadata,
        start_date=now,
        trial_end=trial_end,
        cancel_at_period_end=False,
        cancel_at=None,
        canceled_at=None,
        ended_at=None,
        latest_invoice=None,
    )


def invoice(subscription: Json, reason: str, amount: int, now: int) -> Json:
    item = subscription["items"]["data"][0]
    line = {
        "id": new_id("il"),
        "object": "line_item",
        "amount": amount,
        "currency": subscription["currency"],
        "period": {"start": item["current_period_start"], "end": item["current_period_end"]},
        "pricing": {"type": "price_details", "price_details": {"price": item["price"]["id"]}},
        "parent": {
            "type": "subscription_item_details",
            "subscription_item_details": {"subscription": subscription["id"], "proration": False},
        },
    }
    return new(
        "invoice",
        "in",
        now,
        customer=subscription["customer"],
        status="open",
        billing_reason=reason,
        currency=subscription["currency"],
        amount_due=amount,
        amount_paid=0,
        attempt_count=0,
        next_payment_attempt=None,
        status_transitions={"finalized_at": now, "paid_at": None},
        lines=listing([line]),
        parent={
            "type": "subscription_details",
            "subscription_details": {"subscription": subscription["id"]},
        },
    )


def charge(invoice: Json, method: str, now: int) -> Json:
    return new(
        "charge",
        "ch",
        now,
        customer=invoice["customer"],
        status="succeeded",
        amount=invoice["amount_due"],
        amount_refunded=0,
        refunded=False,
        currency=invoice["currency"],
        payment_intent=new_id("pi"),
        payment_method_details={"type": method},
    )


def invoice_payment(invoice: Json, charge: Json, now: int) -> Json:
    return new(
        "invoice_payment",
        "inpay",
        now,
        invoice=invoice["id"],
        status="paid",
        amount_paid=charge["amount"],
        currency=charge["currency"],
        payment={"type": "payment_intent", "payment_intent": charge["payment_intent"]},
    )
