"""Events a second: our webhook and bulk path, beside the floor and sync-engine."""

import os
import shutil
import subprocess
import time
from contextlib import ExitStack
from statistics import median
from unittest.mock import patch

import platformdirs

from supabill.gateways import inbox
from supabill.gateways.stripe.translate import translate
from tests.bench.rig import HERE, Row, ratio, rig_of, rounds
from tests.support.servers import Server

EVENTS, SENDERS, ROUNDS = 1000, 8, 7
PEER = ["@supabase/stripe-sync-engine@0.48.5", "stripe@23.4.0"]


def sync_engine(rig):
    folder = platformdirs.user_cache_path("supabill", ensure_exists=True) / "bench-peer"
    if not (folder / "node_modules").is_dir():
        subprocess.run(["npm", "install", "--silent", "--prefix", folder, *PEER], check=True)
    script = shutil.copy(HERE / "peers" / "sync_engine.mjs", folder)
    return Server([shutil.which("node"), script], rig.stack.env, rig.log)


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

        def bulk():
            events = [rig.renewal() for _ in range(EVENTS)]
            with patch.dict(os.environ, rig.relay.settings):
                began = time.perf_counter()
                outcomes = inbox.ingest(
                    "stripe", [inbox.read(event, translate) for event in events]
                )
                seconds = time.perf_counter() - began
            assert set(outcomes) == {"applied"}
            return EVENTS / seconds

        contenders = {name: lambda s=server: webhooks(s) for name, server in servers.items()}
        rates = rounds(ROUNDS, **contenders, bulk=bulk)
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
    value, text = compare("bulk", "peer")
    yield Row("bulk path / sync-engine", text, "at least 2", value >= 2)
