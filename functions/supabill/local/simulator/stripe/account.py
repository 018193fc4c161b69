"""What happens in a Stripe account, and the events that tell of it.

Events carry the real time, while a renewal moves the period on from its end: nobody waits a month.
"""

import time
from copy import deepcopy

from supabill.local.actions import Action
from supabill.local.simulator.base import Impossible
from supabill.local.simulator.store import Store
from supabill.local.simulator.stripe import objects
from supabill.runtime.bodies import Json


class NoSuch(Impossible):
    def __init__(self, kind: str) -> None:
        super().__init__(f"The simulator has no such {kind}.")
        self.kind = kind


class Account:
    def __init__(self, store: Store, outbox: list[Json]) -> None:
        self.store = store
        self._outbox = outbox

    def now(self) -> int:
        return int(time.time())

    def get(self, kind: str, object_id: str) -> Json:
        found = self.store.get(kind, object_id)
        if not found or found.get("deleted"):
            raise NoSuch(kind)
        return found

    def save(self, value: Json, event_type: str | None = None, **data: Json) -> Json:
        if event_type:
            data["object"] = deepcopy(value)
            event = objects.new("event", "evt", self.now(), type=event_type, data=data)
            self._outbox.append(self.store.put("event", event))
        return self.store.put(value["object"], value)

    def update(self, subscription: Json, **changes: object) -> Json:
        previous = {key: subscription[key] for key in changes if subscription[key] != changes[key]}
        if previous:
            subscription.update(changes)
            self.save(subscription, "customer.subscription.updated", previous_attributes=previous)
        return subscription

    def complete(self, session: Json, method: str) -> None:
        """The buyer pays by card, or takes a boleto that `recovery` pays later."""
        order = self.get("order", session["id"])
        price = self.get("price", order["price"])
        subscription = objects.subscription(
            session["customer"], price, order["metadata"], order["trial_days"], self.now()
        )
        amount = 0 if order["trial_days"] else price["unit_amount"]
        invoice = self._bill(subscription, "subscription_create", amount)
        self.save(subscription | {"latest_invoice": invoice["id"]}, "customer.subscription.created")
        subscription["latest_invoice"] = invoice["id"]
        paid = method == "card" or not amount
        if paid:
            self._pay(invoice, method)
        if amount:
            self.update(subscription, status="active")
        session |= {
            "status": "complete",
            "subscription": subscription["id"],
            "payment_status": "paid" if paid else "unpaid",
        }
        self.save(session, "checkout.session.completed")

    def act(self, action: Action, subscription_id: str) -> None:
        subscription = self.get("subscription", subscription_id)
        invoice = self.get("invoice", subscription["latest_invoice"])
        if action is Action.refund:
            self._refund(subscription)
        elif subscription["status"] == "canceled":
            raise Impossible("The subscription has been cancelled.")
        elif action is Action.recovery:
            self._recover(subscription, invoice)
        elif action is Action.failure and invoice["status"] == "open":
            self._fail(invoice)
        elif action is Action.cancellation or subscription["cancel_at"]:
            self.cancel(subscription)
        elif invoice["status"] == "open":
            raise Impossible("Its last invoice is unpaid. Simulate a recovery first.")
        else:
            self._renew(subscription, succeeds=action is Action.renewal)

    def cancel(self, subscription: Json) -> Json:
        subscription |= {"status": "canceled", "canceled_at": self.now(), "ended_at": self.now()}
        return self.save(subscription, "customer.subscription.deleted")

    def schedule_end(self, subscription: Json, ends: bool) -> Json:
        period_end = subscription["items"]["data"][0]["current_period_end"]
        return self.update(
            subscription,
            cancel_at_period_end=ends,
            cancel_at=period_end if ends else None,
            canceled_at=self.now() if ends else None,
        )

    def change_price(self, subscription: Json, price: Json) -> Json:
        """Simpler than Stripe: nothing is prorated, and the next renewal bills the new price."""
        item = subscription["items"]["data"][0] | {"price": price}
        return self.update(subscription, items=objects.listing([item]))

    def _renew(self, subscription: Json, succeeds: bool) -> None:
        item = subscription["items"]["data"][0]
        start, price = item["current_period_end"], item["price"]
        end = objects.one_interval_after(start, price)
        items = objects.listing([item | {"current_period_start": start, "current_period_end": end}])
        invoice = self._bill(
            subscription | {"items": items}, "subscription_cycle", price["unit_amount"]
        )
        self.update(subscription, status="active", items=items, latest_invoice=invoice["id"])
        if succeeds:
            self._pay(invoice, "card")
        else:
            self._fail(invoice)
            self.update(subscription, status="past_due")

    def _recover(self, subscription: Json, invoice: Json) -> None:
        if invoice["status"] != "open":
            raise Impossible("Nothing is owed. Simulate a failure first.")
        is_first = invoice["billing_reason"] == "subscription_create"
        self._pay(invoice, "boleto" if is_first else "card")
        self.update(subscription, status="active")
        if is_first:
            session = self.store.find("checkout.session", subscription=subscription["id"])[0]
            self.save(
                session | {"payment_status": "paid"}, "checkout.session.async_payment_succeeded"
            )

    def _bill(self, subscription: Json, reason: str, amount: int) -> Json:
        return self.save(
            objects.invoice(subscription, reason, amount, self.now()), "invoice.finalized"
        )

    def _fail(self, invoice: Json) -> None:
        invoice["attempt_count"] += 1
        self.save(invoice | {"next_payment_attempt": self.now() + 86400}, "invoice.payment_failed")

    def _pay(self, invoice: Json, method: str) -> None:
        if invoice["amount_due"]:
            charge = self.save(objects.charge(invoice, method, self.now()), "charge.succeeded")
            self.save(objects.invoice_payment(invoice, charge, self.now()), "invoice_payment.paid")
        invoice["status_transitions"]["paid_at"] = self.now()
        paid = {
            "status": "paid",
            "amount_paid": invoice["amount_due"],
            "next_payment_attempt": None,
        }
        self.save(invoice | paid, "invoice.paid")

    def _refund(self, subscription: Json) -> None:
        charges = self.store.find("charge", customer=subscription["customer"], refunded=False)
        if not charges:
            raise Impossible("There is no payment left to refund.")
        charge = charges[0]
        self.save(
            charge | {"refunded": True, "amount_refunded": charge["amount"]}, "charge.refunded"
        )
        same = {key: charge[key] for key in ("amount", "currency", "payment_intent")}
        refund = objects.new("refund", "re", self.now(), charge=charge["id"], **same)
        del refund["livemode"]
        self.save(refund | {"status": "succeeded"}, "refund.updated")
