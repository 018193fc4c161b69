"""Events a second: our webhook and bulk path, beside the floor and sync-engine."""

import os
import time
from contextlib import ExitStack
from datetime import UTC, datetime
from functools import partial
from statistics import median
from unittest.mock import patch

from supabill.gateways import inbox
from supabill.gateways.stripe.translate import fetched, translate
from tests.bench.rig import HERE, Row, ratio, rig_of, rounds
from tests.support import cache
from tests.support.servers import Server

EVENTS, SENDERS, ROUNDS = 1000, 8, 7
BULK = {
    "replay": "bulk replay, 5 events a subscription",
    "five_each": "bulk catch-up, 5 events a subscription",
    "one_each": "bulk catch-up, 1 event a subscription",
    "adoption": "bulk adoption of new subscriptions",
}
PEER = "@supabase/stripe-sync-engine@0.48.5"


def sync_engine(rig):
    # npm brings the stripe package along, as its peer dependency.
    settings = rig.stack.env | {"NODE_PATH": str(cache.npm_package(PEER))}
    return Server([cache.NODE, HERE / "peers" / "sync_engine.mjs"], settings, rig.log)


def measure():
    with rig_of(10_000) as rig, ExitStack() as running:
        rig.db.run((HERE / "peers" / "floor.sql").read_text())
        servers = {
            "ours": rig.function("stripe_webhook"),
            "floor": rig.function("floor", source=HERE / "peers" / "floor.py"),
            "peer": sync_engine(rig),
        }
        for server in servers.values():
            running.enter_context(server)

        def webhooks(server):
            requests = [rig.webhook(rig.renewal()) for _ in range(EVENTS)]
            return EVENTS / rig.send(server.url, requests, SENDERS, b"outcome")

        def bulk(events, **options):
            with patch.dict(os.environ, rig.relay.settings):
                began = time.perf_counter()
                outcomes = inbox.ingest("stripe", events, **options)
                seconds = time.perf_counter() - began
            assert len(outcomes) == EVENTS and set(outcomes) <= {"applied", "stale"}
            return EVENTS / seconds

        def read(bodies):
            return (inbox.read(body, translate) for body in bodies)

        def catch_up(each):
            """Events that were missed, this many for each subscription."""
            numbers = [rig.subscriber() for _ in range(EVENTS // each)]
            missed[:] = [rig.renewal(number) for number in numbers for _ in range(each)]
            return bulk(read(missed))

        def replay():
            return bulk((translate(body) for body in missed), replay=True)

        def adoption():
            began = datetime.now(UTC)
            subscriptions = [rig.newcomer() for _ in range(EVENTS)]
            return bulk(read(fetched(found, began) for found in subscriptions))

        missed = []
        rates = rounds(
            ROUNDS,
            **{name: partial(webhooks, server) for name, server in servers.items()},
            one_each=partial(catch_up, 1),
            five_each=partial(catch_up, 5),
            replay=replay,
            adoption=adoption,
        )
        assert not rig.db.count("webhook_events where outcome not in ('applied', 'stale')")

    def compare(ours, theirs):
        value = ratio(rates[ours], rates[theirs])
        return (
            value,
            f"{value:.2f} ({median(rates[ours]):.0f} / {median(rates[theirs]):.0f} a second)",
        )

    value, text = compare("ours", "floor")
    yield Row("stripe-webhook / the floor", text, "at least 0.75", value >= 0.75)
    yield Row("stripe-webhook / sync-engine", compare("ours", "peer")[1])
    yield Row("the floor / sync-engine", compare("floor", "peer")[1])
    for name, what in BULK.items():
        value, text = compare(name, "peer")
        yield Row(f"{what} / sync-engine", text, "at least 2", value >= 2)
