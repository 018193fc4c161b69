from supabill.local.actions import Action
from tests.support.command import supabill


def test_all_adopts_an_account_whose_events_are_long_gone(user, sign_up, simulator, db, service):
    buyers = [user, sign_up()]
    simulator.delivering = False
    for buyer in buyers:
        buyer.pay_at(buyer.call("create-checkout", plan_key="pro", interval="month").json()["url"])
    second, first = simulator.store.find("subscription")
    for action in (Action.renewal, Action.refund, Action.cancellation):
        simulator.act(action, first["id"])
    # This one came through a Payment Link, so only its Checkout Session names the owner.
    simulator.store.put("subscription", second | {"metadata": {}})
    simulator.store.db.execute("delete from objects where kind = 'event'")
    db.run("update profiles set stripe_customer_id = null where true")
    db.run("delete from supabill.customers where true")

    ran = supabill("reconcile", "--all", "--provider", "stripe")

    assert (ran.code, ran.out.startswith("stripe: ")) == (0, True)
    assert [buyer.rows("subscriptions")[0]["status"] for buyer in buyers] == ["cancelled", "active"]
    assert sorted(payment["status"] for payment in user.rows("payments")) == ["paid", "refunded"]
    assert user.rows("profiles")[0]["stripe_customer_id"] == first["customer"]
    assert service.rows("v_subscription_health") == []


def test_it_says_when_events_stay_parked(stripe):
    stripe.metadata = {}
    stripe.create(0)
    stripe.fill_simulator()

    assert (
        "supabill events list --outcome parked" in supabill("reconcile", "--provider", "stripe").out
    )


def test_without_a_gateway_key_it_names_the_setting(stack, monkeypatch):
    monkeypatch.delenv("STRIPE_SECRET_KEY")

    ran = supabill("reconcile", "--provider", "stripe")

    assert (ran.code, "Set STRIPE_SECRET_KEY" in ran.err) == (1, True)
