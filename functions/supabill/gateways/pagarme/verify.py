"""Pagar.me's webhooks are not signed: they carry the Basic credentials set in its dashboard."""

import base64
import hmac

from supabill.runtime import settings
from supabill.runtime.errors import NotConfigured, Unauthenticated


def verify(header: str) -> None:
    expected = settings.get("PAGARME_WEBHOOK_AUTH")
    user, _, password = expected.partition(":")
    if not (user and password):
        raise NotConfigured("PAGARME_WEBHOOK_AUTH must be user:password, with neither left empty.")
    if not hmac.compare_digest(_credentials(header), expected.encode()):
        raise Unauthenticated(
            "Send the user and password of PAGARME_WEBHOOK_AUTH as HTTP Basic credentials."
        )


def _credentials(header: str) -> bytes:
    scheme, _, encoded = header.partition(" ")
    try:
        return (
            base64.b64decode(encoded.strip(), validate=True) if scheme.lower() == "basic" else b""
        )
    except ValueError:
        return b""
