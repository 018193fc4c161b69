from datetime import timedelta

import pytest

from supabill.local import sample
from supabill.local.customer import Customer
from supabill.local.sample.town import PastStripe
from tests.support.http import ok


def clock_is_real(db):
    return db.value("select supabill.now() = now()")


def test_it_gives_the_charts_a_healthy_half_year_and_is_added_once(stack, db, anon):
    assert sample.add(stack, people=12)

    login = {"email": sample.ADMIN, "password": sample.password(stack)}
    admin = Customer(stack, ok(anon.request("POST", "/auth/v1/token", json=login)))
    assert ok(admin.rpc("metrics_revenue"))[0]["mrr_minor"] > 0
    assert db.value("select now() - min(created_at) from profiles") > timedelta(days=180)
    assert db.value("select max(paid_at) - min(paid_at) from payments") > timedelta(days=90)
    assert admin.rows("v_admin_assets") and admin.rows("webhook_events")
    assert admin.rows("v_subscription_health") == []
    assert clock_is_real(db)

    assert not sample.add(stack, people=12)
    assert db.count("auth.users") == 13


def test_an_interrupt_puts_the_clock_back_and_the_next_start_goes_on(stack, db, monkeypatch):
    def interrupt(_):
        assert not clock_is_real(db)
        raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr("supabill.local.sample.lives.Person._by_pix", interrupt)
        patched.setattr(PastStripe, "send", interrupt)
        with pytest.raises(KeyboardInterrupt):
            sample.add(stack, people=4)
    assert clock_is_real(db)

    assert sample.add(stack, people=4)
    assert db.count("auth.users") == 5
