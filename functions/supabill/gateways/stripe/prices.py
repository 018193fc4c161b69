"""Our prices as Stripe's products and prices."""

from supabill.gateways.contract import Price
from supabill.gateways.stripe import wire
from supabill.gateways.stripe.client import Missing, api, call
from supabill.runtime.bodies import Json


def sync(price: Price) -> str:
    """Use the price that holds our lookup key if its terms are ours; else make one and move it."""
    amount = wire.from_minor(price.amount_minor, price.currency)
    lookup_key = f"{price.plan_key}_{price.interval}ly"
    holder = _holder(lookup_key)
    if holder and holder["currency"] != price.currency:
        lookup_key += f"_{price.currency}"
        holder = _holder(lookup_key)

    if holder:
        every = holder["recurring"] or {}
        terms = holder["unit_amount"], every.get("interval"), every.get("interval_count", 1)
        if holder["active"] and terms == (amount, price.interval, 1):
            return str(holder["id"])
        if not holder.get("metadata", {}).get("supabill_lookup_key"):
            # Its subscribers were known by the key that it is about to lose.
            note = {"supabill_lookup_key": lookup_key}
            call(lambda: api().prices.update(holder["id"], {"metadata": note}))

    product_id = holder["product"] if holder else _product(price)
    created = call(
        lambda: api().prices.create(
            {
                "product": product_id,
                "currency": price.currency,
                "unit_amount": amount,
                "recurring": {"interval": price.interval},
                "lookup_key": lookup_key,
                "transfer_lookup_key": True,
                "metadata": {"supabill_lookup_key": lookup_key},
            }
        )
    )
    return str(created["id"])


def _holder(lookup_key: str) -> Json | None:
    return next(iter(call(lambda: api().prices.list({"lookup_keys": [lookup_key]}))["data"]), None)


def _product(price: Price) -> str:
    product_id = f"supabill_{price.plan_key}"
    try:
        product = call(lambda: api().products.retrieve(product_id))
    except Missing:
        product = call(lambda: api().products.create({"id": product_id, "name": price.plan_name}))
    return str(product["id"])
