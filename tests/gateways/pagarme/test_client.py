import httpx
import pytest

from supabill.gateways.pagarme import client
from tests.gateways.pagarme.conftest import CPF
from tests.support.http import ok, refusal

ECHO = {"message": CPF, "errors": {"customer.name": [CPF], f"a {CPF}": []}, "request": CPF}


@pytest.mark.parametrize(
    ("fault", "expected", "cause"),
    [
        (httpx.ReadTimeout("slow"), (503, "unavailable"), "did not answer"),
        (httpx.Response(401, json=ECHO), (503, "not_configured"), "PAGARME_SECRET_KEY"),
        (httpx.Response(422, json=ECHO), (409, "gateway_refused"), "(customer.name)"),
        (httpx.Response(400, text="<html>"), (409, "gateway_refused"), "(400)"),
        (httpx.Response(429), (503, "unavailable"), "busy"),
        (httpx.Response(502, text="<html>"), (503, "unavailable"), "failed (502)"),
        (httpx.Response(200, text="<html>"), (503, "unavailable"), "PAGARME_API_BASE"),
        (httpx.Response(200, json={"id": 7}), (503, "unavailable"), "PAGARME_API_BASE"),
    ],
)
def test_a_failure_names_its_cause_and_quotes_nothing(
    buyer, checkout, faults, api, stack, fault, expected, cause
):
    faults.route("POST", f"{api}/customers").side_effect = [fault]

    answer = checkout(buyer)

    assert refusal(answer) == expected
    assert cause in answer.json()["error"]["message"]
    told = answer.text + (stack.directory / "functions.log").read_text()
    assert CPF not in told and stack.env["PAGARME_SECRET_KEY"] not in told


def test_a_request_without_an_answer_is_repeated_under_its_key(buyer, checkout, faults, api):
    link = httpx.Response(200, json={"id": "pl_1", "url": f"{api}/checkout/pl_1"})
    route = faults.route("POST", f"{api}/paymentlinks")
    route.side_effect = [httpx.ReadTimeout("slow"), httpx.RemoteProtocolError("closed"), link]

    assert refusal(checkout(buyer)) == (503, "unavailable")
    assert ok(checkout(buyer))["url"].endswith("pl_1")

    assert route.call_count == 3
    assert len({call.request.headers["Idempotency-Key"] for call in route.calls}) == 1


def test_an_id_stays_one_part_of_the_path(faults, api):
    route = faults.route("GET", api).respond(json={})

    client.call("GET", "invoices", "in_1/../x?y#z")

    assert route.calls.last.request.url.raw_path == b"/pagarme/invoices/in_1%2F..%2Fx%3Fy%23z"


@pytest.mark.parametrize(
    ("key", "resource", "host"),
    [
        ("sk_test_1", "paymentlinks", "sdx-api.pagar.me"),
        ("sk_test_1", "customers", "api.pagar.me"),
        ("sk_1", "paymentlinks", "api.pagar.me"),
    ],
)
def test_only_test_links_have_a_host_of_their_own(monkeypatch, key, resource, host):
    monkeypatch.setenv("PAGARME_SECRET_KEY", key)
    monkeypatch.delenv("PAGARME_API_BASE", raising=False)

    assert client.base_for(resource) == f"https://{host}/core/v5"
