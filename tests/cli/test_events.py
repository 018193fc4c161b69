import json

import pytest

from supabill.gateways.stripe import subscriptions
from tests.support.command import supabill


@pytest.fixture
def unreadable(stripe):
    """An event with a status that this version does not know."""
    stripe.create(0)
    stripe.update(1, status="hibernating")
    event_id = stripe.events[1]["id"]
    stripe.flush()
    return event_id


def test_list_filters_and_prints_text_as_text(stripe, unreadable):
    stripe.send({"id": "evt_[bold]x", "type": "[red].y"})

    assert "evt_[bold]x" in supabill("events", "list").out
    lines = supabill("events", "list", "--outcome", "parked").out.splitlines()[2:]
    assert [unreadable in line and "unknown status hibernating" in line for line in lines] == [True]
    assert supabill("events", "list", "--subscription", "sub_none").out == "No events.\n"


def test_show_prints_the_payload(unreadable):
    shown = json.loads(supabill("events", "show", unreadable).out)

    assert shown["payload"]["data"]["object"]["status"] == "hibernating"
    missing = supabill("events", "show", "evt_a,b)")
    assert (missing.code, "No event has that id" in missing.err) == (1, True)


def test_replay_applies_what_an_upgrade_can_read(unreadable, user, monkeypatch, service):
    assert supabill("events", "replay").out == "1 parked\n"
    monkeypatch.setitem(subscriptions._STATUSES, "hibernating", "suspended")

    assert supabill("events", "replay").out == "1 applied\n"

    assert user.rows("subscriptions")[0]["status"] == "suspended"
    assert service.rows("v_subscription_health") == []
    assert supabill("events", "replay").out == "Nothing to replay.\n"


def test_replay_finds_an_owner_who_was_imported_later_even_without_the_payload(stripe, db):
    owner_id = "00000000-0000-4000-8000-000000000007"
    stripe.metadata = {"user_id": owner_id}
    stripe.create(0)
    stripe.flush()
    db.run("update webhook_events set payload = null where true")
    db.run("insert into auth.users (id) values (%s)", owner_id)

    assert supabill("events", "replay").out == "1 applied\n"
    assert db.value("select plan_key from entitlements where owner_id = %s", owner_id) == "pro"


def test_replaying_everything_changes_nothing(stripe, db):
    stripe.subscribe(0)
    stripe.fail(9)
    stripe.flush()
    before = (
        db.rows("table subscriptions"),
        db.rows("table payments"),
        db.count("subscription_events"),
    )

    assert supabill("events", "replay", "--all").code == 0

    assert before == (
        db.rows("table subscriptions"),
        db.rows("table payments"),
        db.count("subscription_events"),
    )


def test_dismiss_takes_a_parked_event_off_the_health_list(unreadable, service):
    assert supabill("events", "dismiss", unreadable).code == 0

    assert service.rows("v_subscription_health") == []
    assert "not parked" in supabill("events", "dismiss", unreadable).err
