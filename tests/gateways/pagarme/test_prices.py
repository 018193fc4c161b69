from supabill import catalogue
from supabill.gateways.pagarme import prices
from tests.support.http import refusal


def monthly():
    found = catalogue.current_prices("pagarme")
    return {p.currency: p for p in found if (p.plan_key, p.interval) == ("pro", "month")}


def set_price(**settings):
    catalogue.set_prices(settings)
    catalogue.sync_with("pagarme")


def test_a_price_becomes_a_prepaid_plan_without_a_trial(simulator):
    plan = simulator.store.get("plan", monthly()["brl"].gateway_id)

    assert (plan["interval"], plan["billing_type"]) == ("month", "prepaid")
    assert plan["items"][0]["pricing_scheme"]["price"] == 4990
    assert "trial_period_days" not in plan


def test_syncing_again_finds_the_plan_and_its_trial_twin(simulator):
    price = monthly()["brl"]
    twin = prices.sync(price, 7)
    plans = simulator.store.find("plan")

    assert (prices.sync(price), prices.sync(price, 7)) == (price.gateway_id, twin)
    assert twin != price.gateway_id
    assert simulator.store.find("plan") == plans


def test_a_price_that_comes_back_gets_a_plan_and_subscribers_keep_theirs(buyer, subscribe):
    subscribe(buyer)
    ids = [monthly()["brl"].gateway_id]

    for amount in ("59,90", "49,90", "69,90"):
        set_price(PRICE_PRO_BRL=amount)
        ids.append(monthly()["brl"].gateway_id)

    assert len(set(ids)) == 4 and all(ids)
    assert buyer.rows("v_my_subscriptions")[0]["amount_minor"] == 4990


def test_only_reais_are_sold(buyer, checkout):
    set_price(PRICE_PRO_USD="9.90")

    answer = checkout(buyer, currency="usd")

    assert monthly()["usd"].gateway_id == ""
    assert refusal(answer) == (409, "not_supported")
    assert "BRL" in answer.json()["error"]["message"]
