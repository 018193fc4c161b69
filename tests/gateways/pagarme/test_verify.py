import base64

import pytest

from tests.support.http import ok, refusal

PATH = "/functions/v1/pagarme-webhook"


def basic(credentials, scheme="Basic"):
    return f"{scheme} {base64.b64encode(credentials.encode()).decode()}".strip()


def test_wrong_or_missing_credentials_get_401_and_write_nothing(story, anon, stack, db):
    event = story().create(0)
    right = stack.env["PAGARME_WEBHOOK_AUTH"]
    user, password = right.split(":")
    wrong = [
        right + "x",
        right[:-1],
        f"{user}:",
        f"other:{password}",
        ":",
        "",
        right.upper(),
        "é:é",
    ]
    malformed = ["Basic", "Basic !!!", f"Basic {right}", b"Basic \xff", basic(right, "Bearer")]

    for header in [None, *map(basic, wrong), *malformed]:
        headers = {"Authorization": header} if header else {}
        answer = anon.request("POST", PATH, json=event, headers=headers)
        assert refusal(answer) == (401, "unauthenticated"), header
        assert password not in answer.text

    for table in ("webhook_events", "supabill.gateway_subscriptions", "subscriptions"):
        assert db.count(table) == 0


def test_a_password_may_hold_colons_commas_and_accents(story, anon, monkeypatch):
    monkeypatch.setenv("PAGARME_WEBHOOK_AUTH", "loja:a:b,ção")
    headers = {"Authorization": basic("loja:a:b,ção", "basic")}

    answer = anon.request("POST", PATH, json=story().create(0), headers=headers)

    assert ok(answer) == {"outcome": "applied"}


@pytest.mark.parametrize("setting", ["", ":", "user:", ":password", "password"])
def test_credentials_are_never_optional(story, anon, db, monkeypatch, setting):
    monkeypatch.setenv("PAGARME_WEBHOOK_AUTH", setting)
    headers = {"Authorization": basic(setting)}

    answer = anon.request("POST", PATH, json=story().create(0), headers=headers)

    assert refusal(answer) == (503, "not_configured")
    assert "PAGARME_WEBHOOK_AUTH" in answer.json()["error"]["message"]
    assert db.count("webhook_events") == 0
