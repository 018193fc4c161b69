import time

import httpx
import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from jwt.algorithms import RSAAlgorithm

from supabill.local.keys import Keys
from supabill.runtime import identity
from tests.support.http import refusal

SOME_ID = "00000000-0000-4000-8000-000000000000"
PASSED = (404, "not_found")
REFUSED = (401, "unauthenticated")


@pytest.fixture(autouse=True)
def no_cached_keys():
    identity._signing_keys.cache_clear()
    yield
    identity._signing_keys.cache_clear()


@pytest.fixture
def claims(user):
    return jwt.decode(user.token, options={"verify_signature": False})


@pytest.fixture
def try_token(anon):
    def try_token(token):
        headers = {"Authorization": f"Bearer {token}"}
        body = {"asset_id": SOME_ID}
        return refusal(
            anon.request("POST", "/functions/v1/publish-asset", json=body, headers=headers)
        )

    return try_token


@pytest.fixture
def auth_route(stack, faults):
    return lambda path: faults.route("GET", f"{stack.url}/auth/v1/{path}")


@pytest.mark.parametrize(
    "change",
    [
        {"exp": 1},
        {"exp": None},
        {"aud": "refresh"},
        {"iss": "https://other.example.com/auth/v1"},
        {"role": "service_role"},
        {"sub": "not-a-uuid"},
        {"sub": 7},
    ],
    ids=str,
)
def test_a_signed_token_with_a_wrong_claim_is_refused(stack, claims, try_token, change):
    assert try_token(stack.keys.sign(claims)) == PASSED
    assert try_token(stack.keys.sign(claims | change)) == REFUSED


def test_forged_tokens_are_refused(stack, user, claims, try_token, tmp_path):
    header, _, signature = user.token.split(".")
    key_id = {"kid": jwt.get_unverified_header(user.token)["kid"]}
    other_payload = stack.keys.sign(claims | {"sub": SOME_ID}).split(".")[1]
    forged = [
        f"{header}.{other_payload}.{signature}",
        Keys(tmp_path / "keys.json").sign(claims),
        jwt.encode(claims, None, "none", key_id),
        jwt.encode(claims, "x" * 32, "HS256", key_id),
        stack.keys.anon_key,
        stack.keys.role_token("anon"),
        "a.b.c",
    ]

    assert [try_token(token) for token in forged] == [REFUSED] * len(forged)


def test_a_further_issuer_can_be_named(stack, user, claims, try_token, monkeypatch):
    issuer = "https://auth.example.com/auth/v1"
    monkeypatch.setenv("SUPABASE_JWT_ISSUER", issuer)

    assert try_token(stack.keys.sign(claims | {"iss": issuer})) == try_token(user.token) == PASSED


def test_an_anonymous_sign_in_is_forbidden(stack, claims, try_token):
    assert try_token(stack.keys.sign(claims | {"is_anonymous": True})) == (403, "forbidden")


def test_the_keys_are_fetched_once_even_for_unknown_key_ids(
    stack, user, claims, try_token, auth_route, tmp_path
):
    jwks = auth_route(".well-known").respond(json=stack.keys.jwks)

    for index in range(3):
        assert try_token(user.token) == PASSED
        assert try_token(Keys(tmp_path / f"{index}.json").sign(claims)) == REFUSED

    assert jwks.call_count == 1


def test_a_rotation_is_followed_and_a_revoked_key_lapses(
    stack, user, claims, try_token, auth_route, monkeypatch
):
    new_key = rsa.generate_private_key(65537, 2048)
    new_token = jwt.encode(claims, new_key, "RS256", {"kid": "new"})
    new_jwk = RSAAlgorithm.to_jwk(new_key.public_key(), as_dict=True) | {"kid": "new"}
    jwks = auth_route(".well-known").respond(json=stack.keys.jwks)
    assert try_token(user.token) == PASSED

    jwks.respond(json={"keys": [*stack.keys.jwks["keys"], new_jwk]})
    monkeypatch.setattr(identity, "_KEYS_MIN_AGE", 0)
    assert try_token(new_token) == PASSED

    jwks.respond(json={"keys": [new_jwk]})
    assert try_token(user.token) == PASSED
    monkeypatch.setattr(identity, "_KEYS_MAX_AGE", 0)
    assert try_token(user.token) == REFUSED


def test_on_an_hs256_project_supabase_auth_checks_the_token(user, claims, try_token, auth_route):
    def token(**change):
        return jwt.encode(claims | change, "the project's secret, which we never hold", "HS256")

    asked = auth_route("user").respond(json={"id": user.id})
    assert try_token(token()) == PASSED
    assert asked.calls.last.request.headers["Authorization"] == f"Bearer {token()}"

    assert try_token(token(exp=int(time.time()) - 1)) == REFUSED
    assert try_token(token(role="anon")) == REFUSED
    assert asked.call_count == 1

    asked.respond(403)
    assert try_token(token()) == REFUSED


@pytest.mark.parametrize(
    "fault", [httpx.ConnectError, httpx.Response(500), httpx.Response(200, text="<html>")]
)
def test_auth_being_down_is_no_verdict_on_the_token(user, try_token, auth_route, fault):
    auth_route(".well-known").side_effect = [fault]

    assert try_token(user.token) == (503, "unavailable")
