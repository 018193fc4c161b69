from flask import Request

from supabill.gateways import inbox
from supabill.gateways.stripe.translate import translate
from supabill.gateways.stripe.verify import verify
from supabill.runtime.bodies import Json
from supabill.runtime.edge import webhook_endpoint


@webhook_endpoint("STRIPE_WEBHOOK_SECRET")
def stripe_webhook(request: Request, raw: bytes) -> Json:
    """Store a Stripe event and apply it, in one transaction and with no call to Stripe."""
    verify(request.headers.get("Stripe-Signature", ""), raw)
    return {"outcome": inbox.receive("stripe", raw, translate)}
