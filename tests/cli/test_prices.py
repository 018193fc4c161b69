"""supabill prices sync, from PRICE_* settings to what a customer is charged."""

import pytest

from tests.support.command import supabill
from tests.support.http import ok


@pytest.fixture
def sync(stack, monkeypatch, tmp_path):
    """Runs the command in a folder whose .env holds these settings."""
    monkeypatch.chdir(tmp_path)

    def sync(**settings):
        lines = [f"{name}={value}\n" for name, value in settings.items()]
        (tmp_path / ".env").write_text("".join(lines))
        return supabill("prices", "sync")

    return sync


def test_typed_prices_go_on_sale_and_reach_the_gateway(sync, anon, db):
    ran = sync(
        PRICE_PRO_BRL="59,90",
        PRICE_COMPANY_PRO_BRL="349.90",
        PRICE_CONSULTORIA_BRL_YEAR="R$ 1.299,00",
        PRICE_CLINIC_PRO_BRL="",
    )

    assert (ran.code, ran.err) == (0, "")
    assert "R$1,299.00" in ran.out
    on_sale = {
        (r["plan_key"], r["interval"]): r["amount_minor"] for r in anon.rows("v_public_pricing")
    }
    assert on_sale["pro", "month"] == 5990
    assert on_sale["company_pro", "month"] == 34990
    assert on_sale["consultoria", "year"] == 129900
    assert (on_sale["pro", "year"], on_sale["clinic_pro", "month"]) == (49900, 19900)
    assert db.count("plan_prices where stripe_price_id is null") == 0


def test_a_second_run_changes_nothing(sync, service):
    first = sync(PRICE_PRO_BRL="59,90")
    before = service.rows("plan_prices")

    assert sync(PRICE_PRO_BRL="59.90") == first == supabill("prices", "list")
    assert service.rows("plan_prices") == before


def test_yen_are_shown_and_charged_without_a_factor_of_100(sync, user, check_out):
    assert "¥1,500" in sync(PRICE_PRO_JPY="¥1500").out

    check_out(user, currency="jpy")

    (payment,) = user.rows("v_my_subscriptions")[0]["payments"]
    assert (payment["amount_minor"], payment["currency_exponent"]) == (1500, 0)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("PRICE_PRO_BRL", "1.299", "PRICE_PRO_BRL: it is ambiguous"),
        ("PRICE_PRO_BRL", "US$ 10", "PRICE_PRO_BRL: it is not an amount in BRL"),
        ("PRICE_GOLD_BRL", "10", "PRICE_GOLD_BRL: no plan has the key gold"),
        ("PRICE_COMPANY_PRO", "10", "PRICE_COMPANY_PRO: name it PRICE_<PLAN_KEY>_<CURRENCY>"),
        ("PRICE_CLINIC_PRO_BRL_MONTH", "10", "PRICE_CLINIC_PRO_BRL sets the same price"),
        ("PRICE_PRO_JPY", "1500,50", "pro by the month in jpy must be above zero, with 0 decimals"),
        ("PRICE_PRO_BRL", "0", "pro by the month in brl must be above zero"),
        ("PRICE_FREE_BRL", "10", "Plan free is free"),
    ],
)
def test_one_faulty_setting_is_named_and_no_price_changes(sync, service, name, value, cause):
    before = service.rows("plan_prices")

    ran = sync(PRICE_CLINIC_PRO_BRL="250", **{name: value})

    assert ran.code == 1
    assert cause in ran.err
    assert service.rows("plan_prices") == before


def test_subscribers_keep_paying_the_old_price(sync, user, check_out, service):
    renewal = {"action": "renewal", "subscription_id": check_out(user)["gateway_subscription_id"]}

    assert sync(PRICE_PRO_BRL="99").code == 0
    ok(service.request("POST", "/stripe/simulate", json=renewal))

    (mine,) = user.rows("v_my_subscriptions")
    assert [row["amount_minor"] for row in (mine, *mine["payments"])] == [4990] * 3
