"""Pagar.me's objects, with the fields that matter to billing."""

from datetime import UTC, datetime, timedelta

from supabill.gateways.pagarme import times
from supabill.local.simulator.store import new_id
from supabill.runtime.bodies import Json

BOLETO_DAYS = 3
_SECOND = timedelta(seconds=1)


def stamp(moment: datetime) -> str:
    return moment.isoformat().replace("+00:00", "Z")


def now() -> str:
    return stamp(datetime.now(UTC))


def new(prefix: str, **fields: object) -> Json:
    return {"id": new_id(prefix), "created_at": now(), **fields}


def without(value: Json, *keys: str) -> Json:
    return {key: field for key, field in value.items() if key not in keys}


def subscription(customer: Json, plan: Json, method: str) -> Json:
    today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    trial_days = plan.get("trial_period_days", 0)
    return new(
        "sub",
        status="future" if trial_days else "active",
        start_at=stamp(today + timedelta(days=trial_days)),
        payment_method=method,
        customer=customer,
        plan=without(plan, "items"),
        **{key: plan[key] for key in ("interval", "interval_count", "billing_type", "items")},
    )


def next_cycle(subscription: Json) -> Json:
    if cycle := subscription.get("current_cycle"):
        start = datetime.fromisoformat(cycle["end_at"]) + _SECOND
    else:
        start = datetime.fromisoformat(subscription["start_at"])
    end = times.after(start, subscription["interval_count"], subscription["interval"])
    return {"id": new_id("cycle"), "start_at": stamp(start), "end_at": stamp(end - _SECOND)}


def invoice(subscription: Json) -> Json:
    """For the current cycle, with its charge."""
    method, cycle = subscription["payment_method"], subscription["current_cycle"]
    days = BOLETO_DAYS if method == "boleto" else 0
    shared = {
        "status": "pending",
        "amount": subscription["items"][0]["pricing_scheme"]["price"],
        "payment_method": method,
        "due_at": stamp(datetime.fromisoformat(cycle["start_at"]) + timedelta(days=days)),
    }
    return new(
        "in",
        **shared,
        customer=subscription["customer"],
        subscription=without(subscription, "customer", "plan", "items", "current_cycle"),
        cycle=cycle,
        charge=new("ch", **shared, currency="BRL"),
    )


def charge_of(invoice: Json) -> Json:
    """The same pair turned inside out, as a charge's event has it."""
    inner = without(invoice, "charge", "customer", "subscription", "cycle")
    inner["subscriptionId"] = invoice["subscription"]["id"]
    return {**invoice["charge"], "customer": invoice["customer"], "invoice": inner}
