"""Reading Pagar.me for reconcile: undelivered webhooks, single objects, and the account's lists.

Its lists cannot be asked for what has changed. The log of deliveries finds a dropped webhook at
once; a sweep, a few pages a run, finds whatever no webhook was sent for.
"""

import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import islice

from supabill.gateways import inbox
from supabill.gateways.contract import GatewayRefused, Page
from supabill.gateways.events import Event
from supabill.gateways.pagarme import client
from supabill.gateways.pagarme.translate import fetched, is_read, translate
from supabill.runtime.bodies import Json

SWEEP_PAGES = 3
_SWEEP_DAYS = 180
_FIRST_RUN_DAYS = 30
# Each resource allows 200 reads a minute. A burst and a minute at this pace stay under that.
_BURST = 20
_SECONDS_BETWEEN_READS = 0.4


def as_event(kind: str, found: Json, began: datetime) -> Event:
    return inbox.read(fetched(kind, found, began), translate)


class History:
    def __init__(self) -> None:
        self._next_read_at: dict[str, float] = defaultdict(lambda: -float("inf"))

    def catch_up(self, cursor: Json) -> Iterator[Page]:
        """The cursor holds each list's next page, and the day from which deliveries are read."""
        cursor = {"since": _days_ago(_FIRST_RUN_DAYS), "next_since": _days_ago(1), **cursor}
        budget: int | None = SWEEP_PAGES
        try:
            # In this order, a delivery that fails between the two reads is still seen.
            for status in ("pending", "failed"):
                query = {"status": status, "created_since": cursor["since"]}
                for hooks, page, _ in self._pages("hooks", query, cursor.get(status)):
                    cursor = cursor | {status: page}
                    events = [_as_sent(hook) for hook in hooks if is_read(hook.get("event"))]
                    yield Page(sorted(events, key=lambda event: event["at"]), cursor)
        except GatewayRefused:
            budget = None  # Without the log, only a whole sweep finds what was dropped.
        cursor = dict(cursor)
        cursor["since"] = cursor.pop("next_since")

        oldest = _days_ago(_SWEEP_DAYS)
        for kind, query in (("subscription", {}), ("invoice", {"created_since": oldest})):
            pages = self._pages(f"{kind}s", query, cursor.get(kind))
            for objects, page, began in islice(pages, budget):
                cursor = cursor | {kind: page}
                recent = [one for one in objects if str(one.get("canceled_at") or oldest) >= oldest]
                yield Page([as_event(kind, found, began) for found in recent], cursor)

    def answer(self, kind: str, gateway_id: str) -> list[Event]:
        began = self._wait_for(f"{kind}s")
        try:
            events = [as_event(kind, client.call("GET", f"{kind}s", gateway_id), began)]
        except client.Missing:
            return [as_event("missing", {"id": gateway_id}, began)]
        if kind == "subscription":  # Only its invoices tell whether it is paid up.
            for invoices in self._events("invoice", {"subscription_id": gateway_id}):
                events += invoices
        return events

    def everything(self) -> Iterator[list[Event]]:
        yield from self._events("subscription", {})
        yield from self._events("invoice", {})

    def _events(self, kind: str, query: Json) -> Iterator[list[Event]]:
        for objects, _, began in self._pages(f"{kind}s", query):
            yield [as_event(kind, found, began) for found in objects]

    def _pages(
        self, resource: str, query: Json, first: int | None = None
    ) -> Iterator[tuple[list[Json], int | None, datetime]]:
        """Each page, with the number of the next (None at the end) and when we asked for it."""
        began = self._wait_for(resource)
        for objects, page in client.pages(resource, query, first or 1):
            yield objects, page, began
            if page:
                began = self._wait_for(resource)

    def _wait_for(self, resource: str) -> datetime:
        now = time.monotonic()
        turn = max(self._next_read_at[resource], now - _BURST * _SECONDS_BETWEEN_READS)
        self._next_read_at[resource] = turn + _SECONDS_BETWEEN_READS
        time.sleep(max(0, turn - now))
        return datetime.now(UTC)


def _as_sent(hook: Json) -> Event:
    """The event that this delivery carried, under the same id."""
    body = {key: hook.get(key) for key in ("id", "account", "created_at", "data")}
    return inbox.read(body | {"type": hook["event"]}, translate)


def _days_ago(days: int) -> str:
    """Pagar.me filters by date."""
    return (datetime.now(UTC) - timedelta(days=days)).date().isoformat()
