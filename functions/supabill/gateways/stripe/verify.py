"""Stripe's webhook signature.

The SDK's check lets future timestamps pass and can quote the secret in its error, and importing
the SDK for one HMAC would add a quarter of a second to each cold start.
"""

import hmac
import time

from supabill.runtime import settings
from supabill.runtime.errors import BillingError

TOLERANCE_SECONDS = 300


def signature(secret: str, timestamp: str, raw: bytes) -> str:
    return hmac.digest(secret.encode(), timestamp.encode() + b"." + raw, "sha256").hex()


def verify(header: str, raw: bytes) -> None:
    """Pass if any v1 signature matches any of our secrets: both sides have two during a roll."""
    pairs = [part.strip().partition("=") for part in header.split(",")] if header.isascii() else []
    timestamp = next((value for key, _, value in pairs if key == "t"), "")
    sent = [value for key, _, value in pairs if key == "v1"]
    if not (sent and timestamp.isdigit() and len(timestamp) < 20):
        raise _refusal("The Stripe-Signature header is missing or malformed.")
    expected = [signature(key, timestamp, raw) for key in settings.several("STRIPE_WEBHOOK_SECRET")]
    if not any(hmac.compare_digest(ours, theirs) for ours in expected for theirs in sent):
        raise _refusal("The signature does not match. Check STRIPE_WEBHOOK_SECRET.")
    if abs(time.time() - int(timestamp)) > TOLERANCE_SECONDS:
        raise _refusal("The signature's time is more than 5 minutes off. Send the event again.")


def _refusal(message: str) -> BillingError:
    return BillingError(400, "invalid_signature", message)
