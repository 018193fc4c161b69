"""An event that lacks a piece waits in the inbox and in health, and applies once it comes."""

from functools import partial

import pytest

from supabill.local.customer import operator
from tests.gateways.script import start_of
from tests.gateways.stripe.script import StripeScript
from tests.support.http import at_once, ok, refusal


@pytest.fixture
def inbox(db):
    return lambda: [
        (row["outcome"], row["reason"])
        for row in db.rows("select * from webhook_events order by id")
    ]


def problems(service):
    return sorted(row["problem"] for row in service.rows("v_subscription_health"))


APPLIED = ("applied", None)


def test_a_subscription_waits_for_the_checkout_that_names_its_owner(stripe, user, service, inbox):
    stripe.metadata = {}
    stripe.create(0)
    assert stripe.flush() == ["parked"]
    assert problems(service) == ["gateway_subscription_without_owner", "parked_event"]

    stripe.checkout(0)

    assert stripe.flush() == ["applied"]
    assert inbox() == [APPLIED] * 2
    assert user.entitlements["plan_key"] == "pro"
    assert problems(service) == []


def test_a_checkouts_reference_routes_one_subscription_and_no_customer(stripe, user):
    stripe.metadata = {}
    stripe.create(0)
    stripe.checkout(0)
    stripe.create(1)

    assert stripe.flush() == ["parked", "applied", "parked"]
    assert user.rows("profiles")[0]["stripe_customer_id"] is None
    assert refusal(user.call("manage-subscription", action="portal")) == (409, "no_customer")


def test_metadata_outranks_a_forged_reference_that_came_first(stripe, user, sign_up):
    owner = sign_up()
    stripe.metadata = {}
    stripe.subscribe(0)
    stripe.checkout(0)
    stripe.update(1, metadata={"user_id": owner.id})

    stripe.flush()

    assert (owner.entitlements["plan_key"], len(owner.rows("payments"))) == ("pro", 1)
    assert (user.entitlements["plan_key"], user.rows("subscriptions")) == ("free", [])


def test_no_event_repoints_a_customer(stripe, user, sign_up, db):
    other = sign_up()
    stripe.create(0)
    stripe.metadata = {"user_id": other.id}
    stripe.create(1)

    stripe.flush()

    assert db.column("select id from profiles where stripe_customer_id is not null") == [user.id]
    assert other.entitlements["plan_key"] == "pro"


def test_setting_the_customer_id_applies_what_waited(stripe, user, service, inbox):
    stripe.metadata = {"user_id": "42"}
    stripe.subscribe(0)
    stripe.flush()
    assert inbox() == [("parked", "unknown_owner")] * 3

    ok(service.update("profiles", {"stripe_customer_id": stripe.customer_id}, id=user.id))

    assert inbox() == [APPLIED] * 3
    assert [payment["status"] for payment in user.rows("payments")] == ["paid"]


def test_a_customer_id_has_one_owner_across_users_and_tenants(stripe, user, service):
    stripe.create(0)
    stripe.flush()
    tenant = ok(user.rpc("create_tenant", name="Clinic", target="clinic"))

    taken = service.update("tenants", {"stripe_customer_id": stripe.customer_id}, id=tenant["id"])

    assert refusal(taken) == (409, "customer_taken")


def test_mapping_the_price_applies_what_waited(stripe, user, db, inbox):
    known = stripe.price()["id"]
    db.run("update plan_prices set stripe_price_id = 'elsewhere' where stripe_price_id = %s", known)
    stripe.price = lambda *_: {"id": known}
    stripe.create(0)
    stripe.flush()
    assert inbox() == [("parked", "unknown_price")]

    db.run("update plan_prices set stripe_price_id = %s where stripe_price_id = 'elsewhere'", known)

    assert inbox() == [APPLIED]
    assert user.entitlements["plan_key"] == "pro"


def test_an_event_that_races_its_missing_piece_is_never_left_parked(stack, db):
    for index in range(10):
        g = StripeScript(stack, db, db.new_user(), start_of(1))
        g.metadata = {}
        g.price = lambda *_, index=index: {"id": f"price_{index}"}
        g.create(0)
        service, price = operator(stack), {"stripe_price_id": f"price_{index}"}

        answers = at_once(
            [
                partial(g.post, g.events[0]),
                partial(service.update, "plan_prices", price, amount_minor=4990),
                partial(
                    service.update, "profiles", {"stripe_customer_id": g.customer_id}, id=g.owner_id
                ),
            ]
        )

        assert [answer.status_code for answer in answers] == [200] * 3
        assert (
            db.value("select plan_key from entitlements where owner_id = %s", g.owner_id) == "pro"
        )


@pytest.mark.parametrize(("key", "interval"), [("pro_monthly", "month"), ("pro_yearly", "year")])
def test_a_lookup_key_names_the_plan(stripe, user, key, interval):
    stripe.price = lambda *_: {"id": "price_unmapped", "lookup_key": key, "currency": "brl"}
    stripe.create(0)

    assert stripe.flush() == ["applied"]
    (subscription,) = user.rows("v_my_subscriptions")
    assert (subscription["plan_key"], subscription["interval"]) == ("pro", interval)
    assert subscription["amount_minor"] == {"month": 4990, "year": 49900}[interval]


def test_a_tenants_plan_is_not_given_to_a_user(stripe, user, inbox):
    stripe.price = lambda *_: {"id": "price_unmapped", "lookup_key": "clinic_pro_monthly"}
    stripe.create(0)
    stripe.flush()

    assert inbox() == [("parked", "unknown_price")]
    assert user.entitlements["plan_key"] == "free"


def test_a_refund_waits_for_its_link_then_its_invoice_then_its_subscription(stripe, inbox, user):
    stripe.create(0)
    stripe.bill(0, "subscription_create")
    stripe.pay(0)
    stripe.refund(1, 4990)

    reasons = []
    for event in reversed(stripe.events):
        stripe.send(event)
        reasons.append(inbox()[0][1])

    assert reasons == ["unknown_charge", "unknown_invoice", "unknown_subscription", None]
    assert inbox() == [APPLIED] * 4
    assert user.rows("payments")[0]["status"] == "refunded"


def test_an_invoice_with_no_subscription_is_ignored_and_so_is_its_refund(stripe, inbox, db):
    stripe.create(0)
    stripe.bill(0, "manual", parent=None)
    stripe.pay(0)
    stripe.refund(1, 4990)

    assert stripe.send(*reversed(stripe.events[1:])) == ["parked", "parked", "ignored"]
    assert inbox() == [("ignored", "it belongs to no subscription")] * 3
    assert db.count("payments") == 0


def test_an_unknown_status_is_parked_and_changes_nothing(stripe, user, inbox):
    stripe.create(0)
    stripe.update(1, status="hibernating")

    assert stripe.flush() == ["applied", "parked"]
    assert inbox()[1] == ("parked", "unreadable: unknown status hibernating")
    assert user.rows("subscriptions")[0]["status"] == "active"


def test_a_thin_event_is_never_taken_for_a_snapshot(stripe):
    thin = {"object": "v2.core.event", "created": "2026-12-01T00:00:00Z"}

    assert stripe.send(thin | {"id": "evt_1", "type": "v1.billing.meter.no_meter_found"}) == [
        "ignored"
    ]
    assert stripe.send(thin | {"id": "evt_2", "type": "invoice.paid"}) == ["parked"]


def test_a_tie_that_cannot_be_decided_is_picked_alike_and_marked(stripe, user, service):
    stripe.create(0)
    stripe.update(1, status="past_due")
    stripe.update(1, status="unpaid")
    for event in stripe.events:
        event["data"].pop("previous_attributes", None)

    stripe.flush()

    assert problems(service) == ["event_order_in_doubt"]


def test_a_deleted_owners_subscription_is_listed_until_the_gateway_ends_it(
    stripe, user, db, service
):
    stripe.subscribe(0)
    stripe.flush()
    db.run("delete from auth.users where id = %s", user.id)
    assert problems(service) == ["gateway_subscription_without_owner"]

    stripe.update(1, cancel_at_period_end=True)
    stripe.cancel(2)

    assert stripe.flush() == ["parked", "ignored"]
    assert problems(service) == []


def test_a_second_live_subscription_is_stored_and_the_better_one_counts(stripe, user, service):
    stripe.create(0, plan="therapist_pro")
    stripe.create(1)

    assert stripe.flush() == ["applied"] * 2
    assert user.entitlements["plan_key"] == "therapist_pro"
    assert problems(service) == ["two_live_subscriptions"]
