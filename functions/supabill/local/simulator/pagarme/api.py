"""The part of Pagar.me's API that supabill calls."""

from collections.abc import Callable
from functools import wraps

from flask import Blueprint, request

from supabill.local.simulator.base import Simulator
from supabill.local.simulator.pagarme import objects
from supabill.local.simulator.pagarme.account import Account, NotFound
from supabill.runtime.bodies import Json

_KINDS = "any(customers, plans, subscriptions, invoices, charges, hooks)"
_FILTERS = {"status": "status", "name": "name", "subscription_id": "subscription.id"}
_LONGEST = 64

Handler = Callable[..., Json]


class Refused(Exception):
    """A status, and the field at fault."""


def add_routes(routes: Blueprint, simulator: Simulator, account: Account) -> None:
    store = account.store

    def route(method: str, rule: str) -> Callable[[Handler], object]:
        return lambda handler: routes.route(rule, methods=[method])(_guard(simulator, handler))

    @route("GET", f"/<{_KINDS}:resource>")
    def list_objects(resource: str) -> Json:
        query = request.args
        wanted = {path: query[name] for name, path in _FILTERS.items() if name in query}
        since = query.get("created_since", "")
        found = [one for one in store.find(resource[:-1], **wanted) if one["created_at"] >= since]
        page, size = query.get("page", 1, int), query.get("size", 10, int)
        more = {"next": f"{request.base_url}?page={page + 1}"} if len(found) > page * size else {}
        return {"data": found[(page - 1) * size :][:size], "paging": {"total": len(found), **more}}

    @route("GET", f"/<{_KINDS}:resource>/<key>")
    def get_object(resource: str, key: str) -> Json:
        if resource == "charges" and (invoices := store.find("invoice", **{"charge.id": key})):
            return objects.charge_of(invoices[0])
        return account.get(resource[:-1], key)

    @route("POST", "/customers")
    def create_customer() -> Json:
        given = _customer()
        known = [
            customer
            for customer in store.find("customer")
            if "email" in given and customer.get("email", "").lower() == given["email"].lower()
        ]
        return store.put("customer", (known[0] if known else objects.new("cus")) | given)

    @route("PUT", "/customers/<key>")
    def replace_customer(key: str) -> Json:
        created_at = account.get("customer", key)["created_at"]
        return store.put("customer", {"id": key, "created_at": created_at, **_customer()})

    @route("POST", "/plans")
    def create_plan() -> Json:
        if request.get_json()["currency"] != "BRL":
            raise Refused(422, "plan.currency")
        return store.put("plan", objects.new("plan", status="active", **request.get_json()))

    @route("POST", "/paymentlinks")
    def create_link() -> Json:
        link = objects.new("pl", status="active", **request.get_json())
        account.get("customer", link["customer_settings"]["customer_id"])
        account.plan_of(link)
        link["url"] = f"{simulator.settings['PAGARME_API_BASE']}/checkout/{link['id']}"
        return store.put("paymentlink", link)

    @route("PATCH", "/paymentlinks/<key>/cancel")
    def cancel_link(key: str) -> Json:
        if (link := account.get("paymentlink", key))["status"] != "active":
            raise Refused(412, "status")
        return store.put("paymentlink", link | {"status": "canceled"})

    @route("DELETE", "/subscriptions/<key>")
    def cancel_subscription(key: str) -> Json:
        if (subscription := account.get("subscription", key))["status"] == "canceled":
            raise Refused(412, "status")
        given = request.get_json(silent=True) or {}
        return account.cancel(subscription, given.get("cancel_pending_invoices", True))


def _guard(simulator: Simulator, handler: Handler) -> Callable[..., tuple[Json, int]]:
    """The API key, the account's lock, idempotency keys and the shape of errors."""

    @wraps(handler)
    def answer(**arguments: str) -> tuple[Json, int]:
        sent = request.authorization
        if not sent or sent.username != simulator.settings["PAGARME_SECRET_KEY"]:
            return {"message": "The API key was refused."}, 401
        key = request.headers.get("Idempotency-Key")
        try:
            with simulator.changing():
                first = simulator.store.get("idempotency", key) if key else None
                result = first["answer"] if first else handler(**arguments)
                if key:
                    simulator.store.put("idempotency", {"id": key, "answer": result})
        except NotFound as error:
            return {"message": str(error)}, 404
        except Refused as error:
            return _invalid(*error.args)
        except KeyError as error:
            return _invalid(422, error.args[0])
        return result, 200

    return answer


def _invalid(status: int, field: str) -> tuple[Json, int]:
    errors = {field: ["It is missing or not valid."]}
    sent = request.get_json(silent=True)
    return {"message": "The request is not valid.", "errors": errors, "request": sent}, status


def _customer() -> Json:
    given: Json = request.get_json()
    for field, value in ("name", given["name"]), ("email", given.get("email", "")):
        if len(value) > _LONGEST:
            raise Refused(422, f"customer.{field}")
    return given
