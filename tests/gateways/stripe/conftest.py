import pytest


@pytest.fixture
def stripe_api(stack, faults):
    """Routes for injecting Stripe's faults. What has none reaches the simulator."""
    return lambda method, path: faults.route(method, f"{stack.url}/stripe/v1/{path}")


@pytest.fixture
def no_pauses(monkeypatch):
    """Retries happen at once."""
    monkeypatch.setattr("supabill.gateways.stripe.client._PAUSES_WHEN_LIMITED", (0, 0))
    monkeypatch.setattr("stripe.HTTPClient._sleep_time_seconds", lambda *_: 0)
