from itertools import islice
from types import SimpleNamespace

import pytest

from supabill.gateways import inbox, reconcile
from supabill.gateways.pagarme import client, history
from supabill.local.actions import Action
from tests.gateways.scenarios import SCENARIOS
from tests.gateways.test_any_order import end_of


def run(steps=None):
    return [o for step in islice(reconcile.steps("pagarme"), steps) for o in step]


def state(db):
    return db.column("select status from subscriptions"), db.column(
        "select status from payments order by issued_at"
    )


@pytest.fixture
def reads(monkeypatch):
    """The first part of each path that is asked for."""
    paths, call = [], client.call

    def counted(verb, *path, **options):
        paths.append(path[0])
        return call(verb, *path, **options)

    monkeypatch.setattr(client, "call", counted)
    return paths


@pytest.fixture
def big_account(story, monkeypatch):
    """Five paid subscriptions, which no webhook told of, on more pages than one run sweeps."""
    monkeypatch.setattr(client, "PAGE_SIZE", 1)
    g = story()
    for _ in range(5):
        g.subscribe(0)
    g.fill_simulator(log=False)
    return g


def test_a_lost_webhook_is_stored_under_its_own_id(buyer, subscribe, simulator, db):
    subscribe(buyer)
    simulator.delivering = False
    simulator.act(Action.refund, db.value("select gateway_subscription_id from subscriptions"))

    run()

    assert state(db) == (["active"], ["refunded"])
    assert simulator.deliver(simulator.outbox[0]) == "duplicate"


def test_one_run_mends_a_dropped_webhook_beyond_the_sweeps_reach(big_account, simulator, db):
    g = big_account
    g.flush()
    oldest = simulator.store.find("invoice")[-1]
    simulator.delivering = False
    simulator.act(Action.refund, oldest["subscription"]["id"])
    simulator.account.log(simulator.outbox[0], "failed")

    run()

    refunded = db.value("select gateway_payment_id from payments where status = 'refunded'")
    assert refunded == oldest["id"]


def test_a_quiet_run_reads_a_fixed_number_of_pages_and_changes_nothing(big_account, reads, db):
    big_account.flush()
    audited = db.count("subscription_events")

    assert set(run()) == {"duplicate"}

    assert reads == ["hooks"] * 2 + ["subscriptions"] * 3 + ["invoices"] * 3
    assert db.count("subscription_events") == audited


def test_the_sweep_goes_on_where_it_stopped_and_then_starts_over(big_account, db, simulator):
    run()
    assert db.count("subscriptions") == 3
    run()
    assert state(db) == (["active"] * 5, ["paid"] * 5)

    newest = simulator.store.find("subscription")[0]
    simulator.store.put("subscription", newest | {"status": "chargedback"})
    run()

    assert db.count("subscriptions where status = 'suspended'") == 1


def test_runs_cut_short_get_through_the_log(big_account, db):
    big_account.fill_simulator()

    for _ in range(5):
        run(steps=4)

    assert db.count("webhook_events where event_id like 'hook%%'") == len(big_account.events)


def test_without_the_log_the_whole_account_is_swept(big_account, faults, api, db):
    faults.route("GET", f"{api}/hooks").respond(404)

    run()

    assert state(db) == (["active"] * 5, ["paid"] * 5)


def test_the_objects_alone_tell_how_each_life_cycle_ends(story):
    """With no webhook and no log of them, as when an account is adopted."""
    for name, scenario in SCENARIOS.items():
        if scenario.only in (None, "pagarme") and scenario.target == "creator":
            g = story(scenario.today)
            expected = scenario.tell(g)
            g.fill_simulator(log=False)

            for events in history.History().everything():
                inbox.ingest("pagarme", events)

            assert end_of(g) == expected, name


def test_only_adoption_reads_what_ended_long_ago(story, db):
    g = story(today=400)
    g.subscribe(0)
    g.renew(30)
    g.cancel(40)
    g.fill_simulator(log=False)
    assert run() == []

    list(reconcile.adopt("pagarme"))

    assert state(db) == (["cancelled"], ["paid", "paid"])


def test_an_overdue_subscription_is_asked_about_with_its_invoices(story, db, monkeypatch):
    monkeypatch.setattr(history, "SWEEP_PAGES", 0)
    g = story(today=32)
    g.subscribe(0)
    g.flush()
    g.fail(30)
    g.fill_simulator(log=False)

    run()

    assert state(db) == (["past_due"], ["paid", "failed"])
    assert db.value("select grace_period_ends_at from subscriptions") == g.at(37)


def test_a_parked_refund_leads_to_its_charge_invoice_and_subscription(story, db, monkeypatch):
    monkeypatch.setattr(history, "SWEEP_PAGES", 0)
    g = story(today=3)
    g.subscribe(0)
    g.refund(2, 4990)
    g.fill_simulator(log=False)
    del g.events[-1]["data"]["invoice"]
    assert g.send(g.events[-1]) == ["parked"]

    run()

    assert state(db) == (["active"], ["refunded"])
    assert db.count("webhook_events where outcome = 'parked'") == 0


@pytest.mark.parametrize(("today", "status"), [(36, "active"), (38, "past_due"), (41, "suspended")])
def test_an_unpaid_postpaid_boleto_ends_access_though_cycles_roll_on(story, db, today, status):
    g = story(today)
    g.create(0, billing="postpaid")
    g.bill(30, "boleto", due_in=3)
    g.fill_simulator(log=False)

    run()

    assert state(db)[0] == [status]


def test_what_pagarme_does_not_have_is_asked_for_once(story, reads, db):
    g = story()
    g.subscribe(0)
    g.send(g.events[-1])

    run()
    run()

    assert db.value("select reason from webhook_events where event_id like 'fetch:%%'") == (
        "Pagar.me does not have this object"
    )
    assert reads.count("subscriptions") == 3  # A page of each sweep, and the one question.


def test_reads_stay_under_200_a_minute(monkeypatch):
    clock = SimpleNamespace(now=1000.0)
    clock.monotonic = lambda: clock.now
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(history, "time", clock)
    asked_at = []
    monkeypatch.setattr(client, "call", lambda *_: asked_at.append(clock.now) or {"id": "ch_1"})

    reader = history.History()
    for _ in range(400):
        reader.answer("charge", "ch_1")

    assert asked_at[10] == asked_at[0]
    assert min(late - early for early, late in zip(asked_at, asked_at[200:], strict=False)) > 60
