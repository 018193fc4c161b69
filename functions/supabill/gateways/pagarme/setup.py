"""Checking that a Pagar.me account is set up for us. Its webhook is added in the dashboard."""

from supabill.gateways.contract import Price
from supabill.gateways.pagarme import client, wire


def check_key() -> None:
    client.call("GET", "plans", query={"size": 1})


def price_fault(price: Price) -> str | None:
    if not price.gateway_id:
        return "is not there" if price.currency == wire.CURRENCY else None
    try:
        plan = client.call("GET", "plans", price.gateway_id)
    except client.Missing:
        return "has an id that this account and mode do not know"
    amount = sum(
        (item.get("pricing_scheme", {}).get("price") or 0) * (item.get("quantity") or 1)
        for item in plan.get("items", [])
    )
    theirs = amount, plan.get("interval"), plan.get("interval_count", 1)
    if theirs != (price.amount_minor, price.interval, 1):
        return "has another amount or interval"
    return None if plan.get("status") == "active" else "is archived"
