import pytest

from supabill import catalogue
from supabill.gateways.stripe.client import api


@pytest.fixture
def sync(stack):
    def sync(**settings):
        catalogue.set_prices(settings)
        catalogue.sync_with("stripe")
        return {
            (price.plan_key, price.interval, price.currency): price.gateway_id
            for price in catalogue.current_prices("stripe")
        }

    return sync


def test_prices_that_stripe_has_already_are_found(sync, db, simulator):
    before, made = sync(), len(simulator.store.find("price"))
    db.run("update plan_prices set stripe_price_id = null where true")

    assert sync() == before
    assert len(simulator.store.find("price")) == made


def test_a_new_amount_is_a_new_price_and_subscribers_keep_theirs(sync, user, check_out):
    check_out(user)
    old = api().prices.retrieve(sync()["pro", "month", "brl"])

    new = api().prices.retrieve(sync(PRICE_PRO_BRL="59,90")["pro", "month", "brl"])

    assert (new.unit_amount, new.lookup_key, new.product) == (5990, "pro_monthly", old.product)
    assert user.rows("v_my_subscriptions")[0]["amount_minor"] == 4990


def test_a_second_currency_leaves_the_first_its_lookup_key(sync):
    ids = sync(PRICE_PRO_USD="9.90")

    keys = [
        api().prices.retrieve(ids["pro", "month", currency]).lookup_key
        for currency in ("brl", "usd")
    ]
    assert keys == ["pro_monthly", "pro_monthly_usd"]


def test_a_price_that_loses_its_lookup_key_is_still_recognised(sync, stripe, user):
    theirs = api().prices.create(
        {
            "product": "supabill_pro",
            "currency": "brl",
            "unit_amount": 3900,
            "recurring": {"interval": "month"},
            "lookup_key": "pro_monthly",
            "transfer_lookup_key": True,
        }
    )
    sync(PRICE_PRO_BRL="59,90")
    stripe.price = lambda *_: api().prices.retrieve(theirs.id).to_dict()
    stripe.create(0)

    assert stripe.flush() == ["applied"]
    assert user.entitlements["plan_key"] == "pro"
