"""A gateway subscription against the clock, an admin's hold, and its own history."""

import pytest

from tests.support.http import ok, refusal


def status(user):
    return user.rows("subscriptions")[0]["status"]


def test_with_no_news_access_ends_3_days_late_and_a_payment_revives_it(
    stripe, user, clock, service
):
    stripe.subscribe(0)
    stripe.flush()

    clock.set(stripe.at(33))
    clock.advance(seconds=-1)
    assert user.entitlements["plan_key"] == "pro"
    clock.advance(seconds=1)
    assert user.entitlements["plan_key"] == "free"
    assert ok(service.call("expire-subscriptions"))["suspended"] == 1
    assert status(user) == "suspended"

    stripe.renew(30)
    stripe.send(stripe.events[-1])
    assert (status(user), user.entitlements["plan_key"]) == ("active", "pro")


def test_grace_gives_no_access_on_a_plan_that_says_so(stripe, user, db):
    db.run("update plans set access_in_grace = false where key = 'pro'")
    stripe.subscribe(0)
    stripe.update(9, status="past_due")

    stripe.flush()

    assert (status(user), user.entitlements["plan_key"]) == ("past_due", "free")


def test_a_final_status_outlasts_a_later_event(stripe, user):
    stripe.create(0)
    stripe.cancel(1)
    stripe.update(2, status="active")

    assert stripe.flush() == ["applied", "applied", "stale"]
    assert status(user) == "cancelled"


def test_an_admins_hold_outlasts_payments_until_it_is_lifted(stripe, user, admin):
    stripe.subscribe(0)
    stripe.flush()
    move = {"subscription_id": user.rows("subscriptions")[0]["id"]}
    ok(admin.rpc("transition_subscription", **move, to_status="suspended"))

    stripe.renew(9)
    stripe.flush()
    assert (status(user), user.entitlements["plan_key"]) == ("suspended", "free")

    ok(admin.rpc("transition_subscription", **move, to_status="active"))
    assert (status(user), user.entitlements["plan_key"]) == ("active", "pro")


def test_one_that_the_clock_suspended_can_be_held_too(stripe, user, admin):
    stripe.subscribe(-25)
    stripe.flush()
    move = {"subscription_id": user.rows("subscriptions")[0]["id"], "to_status": "suspended"}
    ok(admin.rpc("transition_subscription", **move))

    stripe.renew(5)
    stripe.flush()

    assert status(user) == "suspended"
    assert refusal(admin.rpc("transition_subscription", **move)) == (409, "invalid_transition")


def test_a_hold_is_lifted_from_one_that_was_imported_by_hand(user, admin, service):
    row = {
        "provider": "stripe",
        "gateway_subscription_id": "sub_1",
        "current_period_end": "2999-01-01",
    }
    (imported,) = ok(
        service.insert("subscriptions", user_id=user.id, plan_key="pro", status="active", **row)
    )

    for to_status, plan in (("suspended", "free"), ("active", "pro")):
        ok(
            admin.rpc(
                "transition_subscription", subscription_id=imported["id"], to_status=to_status
            )
        )
        assert (status(user), user.entitlements["plan_key"]) == (to_status, plan)


@pytest.mark.parametrize("order", [list, reversed])
def test_a_trial_begun_while_it_was_pending_converts_in_either_order(stripe, user, order):
    stripe.create(0, "incomplete")
    stripe.flush()
    ok(user.rpc("start_trial", plan_key="pro"))
    stripe.update(10.01, status="active")
    stripe.cancel(10.02)

    stripe.send(*order(stripe.events))

    assert user.entitlements["plan_key"] == "free"


def test_a_period_cut_short_by_hand_ends_access_at_once(user, buy, service):
    subscription = buy(user)

    ok(service.update("subscriptions", {"current_period_end": "2020-01-01"}, id=subscription["id"]))

    assert user.entitlements["plan_key"] == "free"


def test_nobody_cancels_it_behind_the_gateways_back(stripe, user, admin):
    stripe.create(0)
    stripe.flush()
    move = {"subscription_id": user.rows("subscriptions")[0]["id"], "to_status": "cancelled"}

    for caller in (user, admin):
        assert refusal(caller.rpc("transition_subscription", **move)) == (409, "managed_by_gateway")


def test_a_trial_begun_after_it_ended_survives_its_late_events(stripe, user):
    stripe.subscribe(0)
    stripe.cancel(1)
    stripe.flush()
    ok(user.rpc("start_trial", plan_key="pro"))

    stripe.refund(2, 4990)
    stripe.flush()

    assert user.entitlements["plan_key"] == "pro"


@pytest.mark.parametrize(
    ("stripe_says", "stored"),
    [("card", "credit_card"), ("boleto", "boleto"), ("pix", "pix"), ("link", "other")],
)
@pytest.mark.parametrize("order", [list, reversed])
def test_the_charge_tells_the_method(stripe, user, stripe_says, stored, order):
    stripe.create(0)
    stripe.bill(0, "subscription_create")
    stripe.pay(0, stripe_says)
    stripe.emit(0, "charge.succeeded", stripe.charge)
    stripe.link(0)

    stripe.send(*order(stripe.events))

    assert user.rows("payments")[0]["payment_method"] == stored


@pytest.mark.parametrize(
    ("currency", "sent", "minor"), [("jpy", 500, 500), ("isk", 50000, 500), ("huf", 50000, 50000)]
)
def test_amounts_are_stored_in_the_currencys_own_minor_unit(stripe, user, currency, sent, minor):
    stripe.create(0)
    stripe.bill(0, "subscription_create", currency=currency, amount_due=sent)
    stripe.pay(0)

    stripe.flush()

    assert [(row["currency"], row["amount_minor"]) for row in user.rows("payments")] == [
        (currency, minor)
    ]


def test_an_invoice_for_nothing_is_no_payment(stripe, user):
    stripe.start_trial(9, days=7)
    stripe.bill(9, "subscription_create", amount_due=0)
    stripe.pay(9)

    stripe.flush()

    assert (status(user), user.rows("payments")) == ("trial", [])


def test_dropping_payloads_loses_nothing_that_the_state_rests_on(stripe, user, db, clock, service):
    stripe.subscribe(0)
    stripe.flush()
    clock.advance(days=91)
    assert ok(service.call("expire-subscriptions"))["payloads_dropped"] == 3
    assert db.count("webhook_events where payload is not null") == 0

    stripe.period = 90, 120
    stripe.bill(90, "subscription_cycle")
    stripe.pay(90)
    stripe.flush()

    assert (status(user), len(user.rows("payments"))) == ("active", 2)
