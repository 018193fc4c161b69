from typing import Literal, Self
from uuid import UUID

from pydantic import model_validator

from supabill import gateways
from supabill.gateways import inbox
from supabill.gateways.contract import Interval, Price
from supabill.runtime import database
from supabill.runtime.app_urls import ReturnUrl, return_url
from supabill.runtime.bodies import Body, Json, Key
from supabill.runtime.errors import BillingError
from supabill.runtime.identity import User
from supabill.runtime.users import user_endpoint


class Manage(Body):
    action: Literal["portal", "cancel", "resume", "change_plan"]
    tenant_id: UUID | None = None
    subscription_id: UUID | None = None
    plan_key: Key | None = None
    interval: Interval | None = None
    return_url: ReturnUrl | None = None

    @model_validator(mode="after")
    def _change_names_a_plan(self) -> Self:
        if self.action == "change_plan" and not (self.plan_key or self.interval):
            raise ValueError("change_plan needs a plan_key or an interval")
        return self


@user_endpoint("APP_URL")
def manage_subscription(user: User, body: Manage) -> Json:
    """Open the gateway's portal, cancel at the period's end, resume, or change plan."""
    back = return_url(body.return_url)
    found = database.rpc("manage_subscription", user_id=user.id, **body.arguments("return_url"))
    if body.action == "portal":
        if not found["customer_id"]:
            raise BillingError(409, "no_customer", "There is no portal before a first checkout.")
        return {"url": gateways.connect(found["provider"]).portal(found["customer_id"], back)}

    subscription = found["subscription"]
    if found["provider"] == "manual":
        return {"subscription": subscription}

    gateway = gateways.connect(found["provider"])
    if body.action == "cancel":
        events = gateway.cancel(subscription)
    elif body.action == "resume":
        events = gateway.resume(subscription)
    else:
        events = gateway.change_plan(subscription, found["old_price_id"], Price(**found["price"]))
    # The gateway's answer takes the webhook's path, so the caller sees the change at once.
    inbox.ingest(found["provider"], events)
    changed = database.client().table("subscriptions").select("*").eq("id", subscription["id"])
    return {"subscription": database.run(changed.single())}
