"""Pagar.me's events for a story, in the shapes of the examples in its documentation."""

from copy import deepcopy

from supabill.local.simulator.pagarme.objects import charge_of, stamp, without
from tests.gateways.scenarios import SECOND
from tests.gateways.script import PRICES, Script


class PagarmeScript(Script):
    provider = "pagarme"

    def __init__(self, *args):
        super().__init__(*args)
        self.customer = {"id": self.new_id("cus", 0), "email": "ana+1@example.com"}
        self.metadata = {}
        self.objects = {}
        self._count = 0
        self.link_customer()

    def subscribe(self, day, plan="pro", paid=True):
        self.create(day, plan)
        self.bill(day, method="credit_card" if paid else "boleto")
        if paid:
            self.pay(day)

    def start_trial(self, day, days):
        self.create(day, trial_days=days)

    def renew(self, day):
        self.bill(day, announce=False)
        self.pay(day)

    def fail(self, day):
        if self.invoice["status"] not in ("pending", "failed"):
            self.bill(day, announce=False)
        self.move(day, "failed", "payment_failed")

    def recover(self, day):
        self.pay(day)

    def cancel(self, day):
        self.update(day, "canceled", status="canceled", canceled_at=self.time(day))

    def refund(self, day, amount):
        charge = self.invoice["charge"]
        charge["canceled_amount"] = charge.get("canceled_amount", 0) + amount
        is_whole = charge["canceled_amount"] == charge["amount"]
        charge["status"] = "canceled" if is_whole else "paid"
        self.emit_charge(day, "refunded" if is_whole else "partial_canceled")

    def dispute(self, day):
        self.invoice["charge"]["status"] = "chargedback"
        self.emit_charge(day, "chargedback")

    def fill_simulator(self, log=True):
        """The log cannot know which delivery a test drops, so all of them count as failed."""
        simulator = self.stack.simulators["pagarme"]
        for kind, value in self.objects.values():
            simulator.store.put(kind, value)
        for event in self.events if log else []:
            simulator.account.log(event, "failed")

    # What only Pagar.me does, and the parts of the verbs above.

    def link_customer(self):
        """As checkout does. Nothing in a payment link's events names the owner."""
        link = "select attach_customer('pagarme', %s, %s)"
        self.db.run(link, self.owner_id, self.customer["id"])

    def create(self, day, plan="pro", billing="prepaid", trial_days=0, starts_in=0, **fields):
        starts_in = starts_in or trial_days
        self.amount = PRICES[plan, "month"]
        self.invoice = {"status": None}
        self.subscription = self.new("sub", day) | {
            "status": "future" if starts_in else "active",
            "start_at": self.time(day + starts_in),
            "billing_type": billing,
            "interval": "day",
            "interval_count": 30,
            "customer": self.customer,
            "metadata": self.metadata,
            "plan": {"id": self.plan_id(plan), "trial_period_days": trial_days},
            **({} if starts_in else {"current_cycle": self.cycle(day)}),
            **fields,
        }
        return self.emit(day, "subscription.created", self.subscription)

    def update(self, day, verb="updated", **changes):
        self.subscription |= changes
        return self.emit(day, f"subscription.{verb}", self.subscription)

    def bill(self, day, method="credit_card", due_in=0, announce=True):
        """A cycle starts. It is billed now, or if postpaid the one that has just ended is."""
        self.subscription |= {"status": "active", "current_cycle": self.cycle(day)}
        is_postpaid = self.subscription["billing_type"] == "postpaid"
        shared = {
            "status": "pending",
            "amount": self.amount,
            "payment_method": method,
            "due_at": self.time(day + due_in),
        }
        self.invoice = self.new("in", day) | {
            **shared,
            "customer": self.customer,
            "subscription": without(self.subscription, "plan", "customer", "current_cycle"),
            "cycle": self.cycle(day - 30 if is_postpaid else day),
            "charge": {"id": self.new_id("ch", self._count), **shared},
        }
        self.objects[self.invoice["id"]] = "invoice", self.invoice
        if announce:
            return self.emit(day, "invoice.created", self.invoice)
        return None

    def pay(self, day):
        self.invoice["charge"]["paid_at"] = self.time(day)
        return self.move(day, "paid", "paid")

    def void(self, day):
        self.invoice["charge"]["canceled_amount"] = self.amount
        return self.move(day, "canceled", "canceled")

    def move(self, day, status, verb):
        self.invoice["status"] = self.invoice["charge"]["status"] = status
        return self.emit(day, f"invoice.{verb}", self.invoice)

    def emit_charge(self, day, verb):
        return self.emit(day, f"charge.{verb}", charge_of(self.invoice))

    def plan_id(self, plan):
        return self.db.value(
            "select pagarme_plan_id from plan_prices pp join plans p on p.id = plan_id"
            " where key = %s and interval = 'month' and active_to is null",
            plan,
        )

    def cycle(self, day):
        return {"start_at": self.time(day), "end_at": self.time(day + 30 - SECOND)}

    def time(self, day):
        return stamp(self.at(day))

    def new(self, prefix, day):
        self._count += 1
        return {"id": self.new_id(prefix, self._count), "created_at": self.time(day)}

    def emit(self, day, event_type, value):
        if not event_type.startswith("charge"):
            self.objects[value["id"]] = event_type.partition(".")[0], value
        self._count += 1
        # Its ids tell nothing of order. Here they run against it, and it must not show.
        event = {"id": self.new_id("hook", 999 - self._count), "created_at": self.time(day)}
        self.events.append(deepcopy(event | {"type": event_type, "data": value}))
        return self.events[-1]
