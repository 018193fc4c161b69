"""Life cycles are told in these verbs, and each gateway's script turns them into its own events.

Times are days since the story began, and a period is 30 days. Verbs that only one gateway has are
on its script alone.
"""

import json
from abc import ABC, abstractmethod
from datetime import UTC, datetime, timedelta
from uuid import uuid4

from supabill.local.customer import anonymous
from tests.support.http import ok

PRICES = {("pro", "month"): 4990, ("pro", "year"): 49900, ("therapist_pro", "month"): 7990}


def start_of(today):
    """When a story began, if this many days of it have passed."""
    return datetime.now(UTC).replace(microsecond=0) - timedelta(days=today)


class Script(ABC):
    provider: str

    def __init__(self, stack, db, owner_id, start):
        self.stack = stack
        self.db = db
        self.owner_id = owner_id
        self.start = start
        self.events = []
        self._run = uuid4().hex[:8]

    @abstractmethod
    def subscribe(self, day, plan="pro", paid=True):
        """A new subscription and its first invoice, all in one second."""

    @abstractmethod
    def start_trial(self, day, days):
        """A new subscription to pro that is first billed after these days."""

    @abstractmethod
    def renew(self, day):
        """The next period, which starts on this day, is billed and paid."""

    @abstractmethod
    def fail(self, day):
        """The open invoice fails; if there is none, the next period is billed first."""

    @abstractmethod
    def recover(self, day):
        """The open invoice is paid."""

    @abstractmethod
    def cancel(self, day):
        """The gateway ends the subscription."""

    @abstractmethod
    def refund(self, day, amount):
        """This much more of the last payment goes back."""

    @abstractmethod
    def dispute(self, day):
        """The last payment is disputed."""

    @abstractmethod
    def fill_simulator(self):
        """Make the simulated gateway hold this story, as reconcile would find it."""

    def at(self, day):
        return self.start + timedelta(days=day)

    def day_of(self, moment):
        return moment and (moment - self.start) / timedelta(days=1)

    def new_id(self, prefix, number):
        return f"{prefix}_{self._run}{number:03}"

    def pick(self, **by_provider):
        """For the few values in which the gateways rightly differ."""
        return by_provider[self.provider]

    def post(self, event):
        raw = event if isinstance(event, bytes) else json.dumps(event).encode()
        headers = self.stack.simulators[self.provider].credentials(raw)
        path = f"/functions/v1/{self.provider}-webhook"
        return anonymous(self.stack).request("POST", path, content=raw, headers=headers)

    def send(self, *events):
        """Deliver these webhooks, and return their outcomes."""
        return [ok(self.post(event))["outcome"] for event in events]

    def flush(self):
        """Deliver, in order, what has happened since the last flush."""
        events, self.events = self.events, []
        return self.send(*events)
