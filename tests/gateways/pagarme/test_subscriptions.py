import pytest

from tests.gateways.stripe.script import StripeScript


def access(g):
    row = g.db.row("select * from entitlements where owner_id = %s", g.owner_id)
    return row["plan_key"], g.day_of(row["valid_until"])


@pytest.mark.parametrize("billing", ["prepaid", "postpaid"])
def test_a_later_start_on_a_plan_with_a_trial_is_a_trial(story, db, billing):
    g = story()
    g.send(g.create(0, billing=billing, trial_days=7))

    row = db.row("select status, trial_ends_at from subscriptions")
    assert row == {"status": "trial", "trial_ends_at": g.at(7)}
    assert access(g) == ("pro", 10)


def test_a_postpaid_trial_gives_way_to_the_first_cycle(story):
    g = story(today=8)
    g.create(0, billing="postpaid", trial_days=7)
    g.update(7, status="active", current_cycle=g.cycle(7))

    g.flush()

    assert access(g) == ("pro", 40)


def test_a_plans_trial_that_was_skipped_gives_no_access(story):
    g = story()
    g.send(g.create(0, trial_days=7, status="active", start_at=g.time(-0.5)))

    assert access(g) == ("free", None)


def test_metadata_names_the_owner_of_a_subscription_made_through_the_api(story):
    g = story()
    g.customer, g.metadata = {"id": "cus_new"}, {"user_id": g.owner_id}
    g.subscribe(0)

    g.flush()

    assert access(g) == ("pro", 33)


def test_an_unknown_customer_is_parked_until_an_operator_links_it(story, db):
    g = story()
    g.customer = {"id": "cus_unknown"}
    g.subscribe(0)
    assert set(g.flush()) == {"parked"}

    db.run("update profiles set pagarme_customer_id = 'cus_unknown' where id = %s", g.owner_id)

    assert access(g) == ("pro", 33)


def test_an_unknown_status_is_parked(story, db):
    g = story()

    assert g.send(g.create(0, status="paused")) == ["parked"]
    assert db.value("select reason from webhook_events") == "unreadable: unknown status paused"


def test_equal_ids_at_the_two_gateways_do_not_collide(story, stack, db):
    ours = story(today=3)
    theirs = StripeScript(stack, db, db.new_user(), ours.start)
    theirs.customer_id = ours.customer["id"]
    for g in (ours, theirs):
        g.new_id = lambda prefix, number: f"{prefix}_{number if prefix in ('hook', 'evt') else 1}"
        g.subscribe(0)
    ours.refund(2, 4990)
    theirs.cancel(2)
    for g in (ours, theirs):
        for number, event in enumerate(g.events):
            event["id"] = f"evt_{number}"

    assert "duplicate" not in ours.flush() + theirs.flush()

    rows = db.rows(
        "select s.provider, owner_id, gateway_customer_id, gateway_subscription_id,"
        " gateway_payment_id, s.status, p.status as payment"
        " from subscriptions s join payments p on s.id = subscription_id order by 1"
    )
    ids = ours.customer["id"], "sub_1", "in_1"
    assert [tuple(row.values()) for row in rows] == [
        ("pagarme", ours.owner_id, *ids, "active", "refunded"),
        ("stripe", theirs.owner_id, *ids, "cancelled", "paid"),
    ]
