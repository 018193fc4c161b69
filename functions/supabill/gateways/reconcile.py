"""Mending what webhooks missed, for any gateway."""

import time
from collections import Counter
from collections.abc import Iterator

from supabill import gateways
from supabill.gateways import inbox
from supabill.gateways.contract import Gateway, Provider
from supabill.gateways.events import now
from supabill.runtime import database
from supabill.runtime.bodies import Json
from supabill.runtime.errors import BillingError

OUTCOMES = ("applied", "duplicate", "stale", "parked", "ignored")


def run(deadline: float) -> Json:
    """Work until done or the deadline, which the gateways share. Returns counts by outcome."""
    counts = Counter(dict.fromkeys(OUTCOMES, 0))
    done = True
    failure = None
    providers = gateways.configured()
    for index, provider in enumerate(providers):
        share = (deadline - time.monotonic()) / (len(providers) - index)
        stop_at = time.monotonic() + share
        try:
            for outcomes in steps(provider):
                counts.update(outcomes)
                if time.monotonic() > stop_at:
                    done = False
                    break
        except BillingError as error:
            failure = error  # One gateway being down must not starve the other.
    if failure:
        raise failure
    return {**counts, "done": done}


def steps(provider: Provider) -> Iterator[list[str]]:
    """Each step is committed before its outcomes are yielded, so a run may stop after any."""
    gateway = gateways.connect(provider)
    job = f"reconcile-subscriptions:{provider}"
    jobs = database.client().table("billing_jobs")
    saved = database.run(jobs.select("cursor").eq("name", job))
    for page in gateway.catch_up((saved and saved[0]["cursor"]) or {}):
        outcomes = inbox.ingest(provider, page.events)
        database.run(jobs.upsert({"name": job, "cursor": page.cursor}))
        yield outcomes
    yield from _ask(provider, gateway)
    database.run(jobs.upsert({"name": job, "finished_at": now()}))


def adopt(provider: Provider) -> Iterator[list[str]]:
    """Read the whole account, then settle what that left open."""
    for events in gateways.connect(provider).everything():
        yield inbox.ingest(provider, events)
    yield from steps(provider)


def _ask(provider: Provider, gateway: Gateway) -> Iterator[list[str]]:
    # An answer can raise the next question: a refund's charge, its invoice, its subscription.
    asked: set[str] = set()
    while fresh := [
        question
        for question in database.rpc("open_questions", provider=provider)
        if question["id"] not in asked
    ]:
        for question in fresh:
            asked.add(question["id"])
            yield inbox.ingest(provider, gateway.answer(question["kind"], question["id"]))
