import pytest

from tests.support.command import supabill


@pytest.mark.parametrize(
    "delivery", [[], ["--shuffle", "--repeat", "2"]], ids=["in order", "shuffled"]
)
def test_supabill_simulate_plays_a_life_cycle(buyer, subscribe, service, delivery):
    assert subscribe(buyer, "boleto")["status"] == "pending"

    for action, status, newest_payment, count in [
        ("recovery", "active", "paid", 1),
        ("renewal", "active", "paid", 2),
        ("failure", "past_due", "failed", 3),
        ("failure", "past_due", "failed", 3),
        ("recovery", "active", "paid", 3),
        ("refund", "active", "refunded", 3),
        ("cancellation", "cancelled", "refunded", 3),
    ]:
        assert f" is {status} on pro." in supabill("simulate", action, *delivery).out, action
        payments = buyer.rows("v_my_subscriptions")[0]["payments"]
        assert (payments[0]["status"], len(payments)) == (newest_payment, count), action

    assert service.rows("v_subscription_health") == []
    assert "has been cancelled" in supabill("simulate", "renewal").err


def test_a_renewal_converts_a_trial(buyer, subscribe):
    trial = subscribe(buyer, trial=True)
    assert "Nothing is owed" in supabill("simulate", "recovery").err

    assert " is active on pro." in supabill("simulate", "renewal").out

    assert buyer.rows("subscriptions")[0]["current_period_start"] == trial["trial_ends_at"]


def test_its_api_needs_the_key(anon):
    assert anon.request("GET", "/pagarme/customers").status_code == 401
