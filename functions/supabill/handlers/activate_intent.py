from typing import Any
from uuid import UUID

from pydantic import model_validator

from supabill.runtime.bodies import Body, Json, Key, Text
from supabill.runtime.database import rpc
from supabill.runtime.identity import User
from supabill.runtime.users import user_or_job_endpoint


class Payment(Body):
    method: Key = "other"
    reference: Text | None = None


class Activate(Body):
    intent_id: UUID
    payment: Payment | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_database_webhook(cls, body: Any) -> Any:
        # Only the id is taken: whether it is paid is read from the row itself.
        if body.get("table") == "subscription_intents" and isinstance(body.get("record"), dict):
            return {"intent_id": body["record"].get("id")}
        return body


@user_or_job_endpoint
def activate_intent(user: User | None, body: Activate) -> Json:
    """Turn a paid intent into a subscription, once. With `payment`, mark it paid first."""
    user_id = user.id if user else None
    return {"subscription": rpc("activate_intent", user_id=user_id, **body.arguments())}
