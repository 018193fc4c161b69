"""The part of Stripe's API that supabill calls."""

import re
from typing import Any

from flask import Blueprint, request
from werkzeug.exceptions import HTTPException
from werkzeug.routing import Map, Rule

from supabill.local.simulator.base import Simulator
from supabill.local.simulator.store import new_id
from supabill.local.simulator.stripe import objects
from supabill.local.simulator.stripe.account import Account, NoSuch
from supabill.runtime.bodies import Json

_KINDS = {"checkout/sessions": "checkout.session"} | {
    f"{kind}s": kind
    for kind in (
        *("customer", "product", "price", "subscription", "invoice", "invoice_payment"),
        *("charge", "refund", "dispute", "event", "webhook_endpoint"),
    )
}
_ROUTES = Map(
    [
        Rule(f"/{path}", endpoint="list", methods=["GET"], defaults={"kind": kind})
        for path, kind in _KINDS.items()
    ]
    + [
        Rule(f"/{path}/<key>", endpoint="get", methods=["GET"], defaults={"kind": kind})
        for path, kind in _KINDS.items()
    ]
    + [
        Rule("/customers", endpoint="create_customer", methods=["POST"]),
        Rule("/customers/<key>", endpoint="delete_customer", methods=["DELETE"]),
        Rule("/products", endpoint="create_product", methods=["POST"]),
        Rule("/prices", endpoint="create_price", methods=["POST"]),
        Rule("/prices/<key>", endpoint="update_price", methods=["POST"]),
        Rule("/checkout/sessions", endpoint="create_session", methods=["POST"]),
        Rule("/checkout/sessions/<key>/expire", endpoint="expire_session", methods=["POST"]),
        Rule("/billing_portal/sessions", endpoint="create_portal", methods=["POST"]),
        Rule("/subscriptions/<key>", endpoint="update_subscription", methods=["POST"]),
        Rule("/subscriptions/<key>", endpoint="cancel_subscription", methods=["DELETE"]),
        Rule("/webhook_endpoints", endpoint="create_endpoint", methods=["POST"]),
        Rule("/webhook_endpoints/<key>", endpoint="update_endpoint", methods=["POST"]),
        Rule("/webhook_endpoints/<key>", endpoint="delete_endpoint", methods=["DELETE"]),
    ]
)


def add_routes(routes: Blueprint, simulator: Simulator, account: Account) -> None:
    @routes.route("/v1/<path:path>", methods=["GET", "POST", "DELETE"])
    def answer(path: str) -> tuple[Json, int]:
        if (
            request.headers.get("Authorization")
            != f"Bearer {simulator.settings['STRIPE_SECRET_KEY']}"
        ):
            return _error(401, "Invalid API key.")
        key = request.headers.get("Idempotency-Key")
        try:
            action, arguments = _ROUTES.bind("").match(f"/{path}", request.method)
            with simulator.changing():
                if key and (first := account.store.get("idempotency", key)):
                    return first["answer"], 200
                call = Call(
                    account, simulator.settings["STRIPE_API_BASE"], parameters(request.values)
                )
                result = getattr(call, action)(**arguments)
                if key:
                    account.store.put("idempotency", {"id": key, "answer": result})
        except HTTPException:
            return _error(404, "The simulator does not have this part of the API.")
        except NoSuch as error:
            return _error(404, str(error), code="resource_missing", param=error.kind)
        except KeyError as error:
            return _error(400, "Missing parameter.", code="parameter_missing", param=error.args[0])
        return result, 200


def parameters(form: Any) -> Json:
    """`a[b][0]=c` as nested objects. A list is an object whose keys are "0", "1" and so on."""
    root: Json = {}
    for name, value in form.items():
        *parents, leaf = re.findall(r"[^\[\]]+", name)
        node = root
        for parent in parents:
            node = node.setdefault(parent, {})
        node[leaf] = value
    return root


def _error(status: int, message: str, **details: str) -> tuple[Json, int]:
    return {"error": {"type": "invalid_request_error", "message": message, **details}}, status


class Call:
    def __init__(self, account: Account, base: str, given: Json) -> None:
        self.account = account
        self.base = base
        self.given = given

    def get(self, kind: str, key: str) -> Json:
        return self._expand(self.account.get(kind, key))

    def list(self, kind: str) -> Json:
        found = [value for value in self.account.store.find(kind) if self._wanted(value)]
        if after := self.given.get("starting_after"):
            found = found[[value["id"] for value in found].index(self.get(kind, after)["id"]) + 1 :]
        limit = int(self.given.get("limit", 10))
        return objects.listing([self._expand(value) for value in found[:limit]], len(found) > limit)

    def create_customer(self) -> Json:
        return self._create("customer", "cus", **self.given)

    def delete_customer(self, key: str) -> Json:
        self.account.save(self.get("customer", key) | {"deleted": True}, "customer.deleted")
        for subscription in self.account.store.find("subscription", customer=key, ended_at=None):
            self.account.cancel(subscription)
        return {"id": key, "object": "customer", "deleted": True}

    def create_product(self) -> Json:
        return self._create("product", "prod", **self.given)

    def create_price(self) -> Json:
        if self.given.pop("transfer_lookup_key", None):
            for old in self.account.store.find("price", lookup_key=self.given["lookup_key"]):
                self.account.save(old | {"lookup_key": None})
        amount = int(self.given.pop("unit_amount"))
        return self._create("price", "price", active=True, unit_amount=amount, **self.given)

    def update_price(self, key: str) -> Json:
        return self.account.save(self.get("price", key) | self.given)

    def create_session(self) -> Json:
        terms, item = self.given.pop("subscription_data", {}), self.given.pop("line_items")["0"]
        self.get("customer", self.given["customer"])
        price = self.get("price", item["price"])
        session = self._create(
            "checkout.session", "cs_test", status="open", payment_status="unpaid", **self.given
        )
        order = {
            "price": price["id"],
            "metadata": terms.get("metadata", {}),
            "trial_days": int(terms.get("trial_period_days", 0)),
        }
        self.account.store.put("order", {"id": session["id"], **order})
        return self.account.save(session | {"url": f"{self.base}/checkout/{session['id']}"})

    def expire_session(self, key: str) -> Json:
        session = self.get("checkout.session", key)
        return self.account.save(session | {"status": session["status"].replace("open", "expired")})

    def create_portal(self) -> Json:
        self.get("customer", self.given["customer"])
        session = self._create("billing_portal.session", "bps", **self.given)
        return session | {"url": f"{self.base}/portal/{session['id']}"}

    def update_subscription(self, key: str) -> Json:
        subscription = self.account.get("subscription", key)
        if "items" in self.given:
            price = self.get("price", self.given["items"]["0"]["price"])
            return self.account.change_price(subscription, price)
        return self.account.schedule_end(
            subscription, self.given.get("cancel_at_period_end") == "true"
        )

    def cancel_subscription(self, key: str) -> Json:
        return self.account.cancel(self.account.get("subscription", key))

    def create_endpoint(self) -> Json:
        """It is only recorded: webhooks go to this stack alone. The secret is shown this once."""
        created = self._create("webhook_endpoint", "we", status="enabled", metadata={})
        return self.update_endpoint(created["id"]) | {"secret": new_id("whsec")}

    def update_endpoint(self, key: str) -> Json:
        endpoint, given = self.get("webhook_endpoint", key), self.given
        endpoint["metadata"] |= given.pop("metadata", {})
        if "enabled_events" in given:
            endpoint["enabled_events"] = [*given.pop("enabled_events").values()]
        if "disabled" in given:
            endpoint["status"] = "disabled" if given.pop("disabled") == "true" else "enabled"
        return self.account.save(endpoint | given)

    def delete_endpoint(self, key: str) -> Json:
        self.account.store.delete("webhook_endpoint", self.get("webhook_endpoint", key)["id"])
        return {"id": key, "object": "webhook_endpoint", "deleted": True}

    def _create(self, kind: str, prefix: str, **fields: object) -> Json:
        return self.account.save(objects.new(kind, prefix, self.account.now(), **fields))

    def _wanted(self, value: Json) -> bool:
        given = self.given
        return (
            value["created"] >= int(given.get("created", {}).get("gte", 0))
            and given.get("status", "all") in ("all", value.get("status"))
            and given.get("payment") in (None, value.get("payment"))
            and ("types" not in given or value["type"] in given["types"].values())
            and ("lookup_keys" not in given or value["lookup_key"] in given["lookup_keys"].values())
        )

    def _expand(self, value: Json) -> Json:
        expand = {path.removeprefix("data.") for path in self.given.get("expand", {}).values()}
        if "latest_invoice" in expand and value["latest_invoice"]:
            value["latest_invoice"] = self.account.get("invoice", value["latest_invoice"])
        if "payments" in expand:
            payments = self.account.store.find("invoice_payment", invoice=value["id"])
            value["payments"] = objects.listing(payments)
        return value
