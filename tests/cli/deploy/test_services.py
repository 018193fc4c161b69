from supabill.cli.deploy import services


def test_with_no_gateway_what_sells_by_pix_is_still_deployed(monkeypatch):
    monkeypatch.delenv("STRIPE_SECRET_KEY", raising=False)
    monkeypatch.delenv("PAGARME_SECRET_KEY", raising=False)

    assert {each.name for each in services.every() if not each.lacks} == {
        *("publish-asset", "activate-intent", "expire-subscriptions", "manage-subscription")
    }
