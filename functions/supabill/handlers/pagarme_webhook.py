from flask import Request

from supabill.gateways import inbox
from supabill.gateways.pagarme.translate import translate
from supabill.gateways.pagarme.verify import verify
from supabill.runtime.bodies import Json
from supabill.runtime.edge import webhook_endpoint


@webhook_endpoint("PAGARME_WEBHOOK_AUTH")
def pagarme_webhook(request: Request, raw: bytes) -> Json:
    """Store a Pagar.me event and apply it, in one transaction and with no call to Pagar.me."""
    verify(request.headers.get("Authorization", ""))
    return {"outcome": inbox.receive("pagarme", raw, translate)}
