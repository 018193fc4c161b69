"""Our prices as Pagar.me's plans."""

from supabill.gateways.contract import Price
from supabill.gateways.pagarme import client, wire

# A payment link for a subscription cannot take Pix.
METHODS = ["credit_card", "boleto"]


def name(price: Price) -> str:
    return price.plan_name[:64]


def sync(price: Price, trial_days: int = 0) -> str:
    """Find or create the plan for this price.

    A trial belongs to a plan there, while ours is given once per owner, so a checkout with one uses
    a twin of the price's plan. Its subscribers are known by the key in its metadata.
    """
    for listed, _ in client.pages("plans", {"name": name(price), "status": "active"}):
        for plan in (client.parse(wire.Plan, found) for found in listed):
            if (plan.price_id, plan.trial_period_days or 0) == (price.id, trial_days):
                return plan.id

    scheme = {"scheme_type": "unit", "price": price.amount_minor}
    body = {
        "name": name(price),
        "currency": price.currency.upper(),
        "interval": price.interval,
        "interval_count": 1,
        "billing_type": "prepaid",
        "payment_methods": METHODS,
        "installments": [1],
        "items": [{"name": name(price), "quantity": 1, "pricing_scheme": scheme}],
        "metadata": {"supabill_plan_key": price.plan_key, "supabill_price_id": price.id},
    }
    trial = {"trial_period_days": trial_days} if trial_days else {}
    return client.parse(wire.Created, client.call("POST", "plans", body=body | trial)).id
