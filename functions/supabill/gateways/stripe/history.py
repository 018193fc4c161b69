"""Reading Stripe for reconcile: its event list, single objects, and the whole account."""

import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import partial
from typing import Any

import stripe

from supabill.gateways import inbox
from supabill.gateways.contract import GatewayRefused, Page
from supabill.gateways.events import Event
from supabill.gateways.stripe.client import Missing, api, call
from supabill.gateways.stripe.translate import EVENT_TYPES, fetched, translate
from supabill.runtime.bodies import Json

# Test mode allows 25 requests a second, and the team's own app needs some of them.
_SECONDS_BETWEEN_READS = 1 / 15
# An event can enter the list a little after its own time.
_OVERLAP_SECONDS = 600


def as_events(found: Json, began: datetime, about: str | None = None) -> list[Event]:
    """An object from the API, and its latest invoice if that came expanded."""
    events = [inbox.read(fetched(found, began, about), translate)]
    if isinstance(invoice := found.get("latest_invoice"), dict):
        events += as_events(invoice, began)
    return events


class History:
    def __init__(self) -> None:
        self._next_read_at = 0.0

    def catch_up(self, cursor: Json) -> Iterator[Page]:
        """The list runs from new to old, so a pass moves `since` up only once it is complete."""
        since, newest = cursor.get("since"), cursor.get("newest")
        query: Json = {"types": list(EVENT_TYPES)}
        if since:
            query["created"] = {"gte": since - _OVERLAP_SECONDS}
        try:
            for events, after, began in self._pages(api().events.list, query, cursor.get("after")):
                if events and not newest:
                    newest = min(events[0]["created"], int(began.timestamp()))
                yield Page(
                    [inbox.read(event, translate) for event in reversed(events)],
                    {"since": since, "newest": newest, "after": after}
                    if after
                    else {"since": newest or since},
                )
        except GatewayRefused:
            if not cursor.get("after"):
                raise
            # The event that we stopped at has left the list, which keeps 30 days.
            yield from self.catch_up({"since": since})
        else:
            if cursor.get("after"):
                yield from self.catch_up({"since": newest})

    def answer(self, kind: str, gateway_id: str) -> list[Event]:
        began = datetime.now(UTC)
        try:
            if kind == "subscription":
                found = self._read(
                    lambda: api().subscriptions.retrieve(gateway_id, {"expand": ["latest_invoice"]})
                )
            elif kind == "invoice":
                found = self._read(lambda: api().invoices.retrieve(gateway_id))
            else:
                found = self._invoice_payment(gateway_id)
        except Missing:
            found = {"object": "missing"}
        return as_events(found, began, gateway_id)

    def everything(self) -> Iterator[list[Event]]:
        lists: list[tuple[Callable[[Any], stripe.StripeObject], Json]] = [
            (api().subscriptions.list, {"status": "all", "expand": ["data.latest_invoice"]}),
            (api().checkout.sessions.list, {"status": "complete"}),
            (api().invoices.list, {"expand": ["data.payments"]}),
            (api().refunds.list, {}),
            (api().disputes.list, {}),
        ]
        for method, query in lists:
            for objects, _, began in self._pages(method, query):
                yield [event for found in objects for event in as_events(found, began)]

    def _invoice_payment(self, charge_id: str) -> Json:
        """The link from a charge to its invoice, or else a charge that says it has none."""
        intent_id: str | None = charge_id
        if not charge_id.startswith("pi_"):
            intent_id = self._read(lambda: api().charges.retrieve(charge_id)).get("payment_intent")
        query: Any = {"payment": {"type": "payment_intent", "payment_intent": intent_id}}
        if intent_id and (links := self._read(lambda: api().invoice_payments.list(query))["data"]):
            return {**links[0], "payment": {"payment_intent": intent_id, "charge": charge_id}}
        return {"object": "charge", "id": charge_id, "invoice": None}

    def _pages(
        self, method: Callable[[Any], stripe.StripeObject], query: Json, after: str | None = None
    ) -> Iterator[tuple[list[Json], str | None, datetime]]:
        """Each page, with the id to go on after (None at the end) and when we asked for it."""
        while True:
            began = datetime.now(UTC)
            paging = {"limit": 100} | ({"starting_after": after} if after else {})
            page = self._read(partial(method, query | paging))
            after = page["data"][-1]["id"] if page["has_more"] and page["data"] else None
            yield page["data"], after, began
            if not after:
                return

    def _read(self, request: Callable[[], stripe.StripeObject]) -> Json:
        time.sleep(max(0, self._next_read_at - time.monotonic()))
        self._next_read_at = time.monotonic() + _SECONDS_BETWEEN_READS
        return call(request)
