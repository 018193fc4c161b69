"""/auth/v1: a stand-in with GoTrue's shapes. It sends no e-mail, so sign-up gives a session."""

import time
from collections.abc import Sequence
from typing import Any, NoReturn
from uuid import UUID

import jwt
import psycopg
from flask import Blueprint, Response, abort, jsonify, request
from psycopg.types.json import Jsonb
from werkzeug.security import check_password_hash, generate_password_hash

from supabill.local.keys import Keys
from supabill.local.postgres import Postgres
from supabill.runtime.bodies import Json

_TOKEN_SECONDS = 3600
_HASH = "pbkdf2:sha256:1000"  # Quick on purpose: these accounts are made up.


class Auth:
    def __init__(self, origin: str, keys: Keys, postgres: Postgres) -> None:
        self._issuer = f"{origin}/auth/v1"
        self._keys = keys
        self._postgres = postgres

    def blueprint(self) -> Blueprint:
        routes = Blueprint("auth", __name__, url_prefix="/auth/v1")
        routes.add_url_rule("/.well-known/jwks.json", "jwks", lambda: self._keys.jwks)
        routes.add_url_rule("/logout", "logout", lambda: ("", 204), methods=["POST"])
        routes.post("/signup")(self._sign_up)
        routes.post("/token")(self._token)
        routes.get("/user")(self._user)
        routes.delete("/admin/users/<uuid:user_id>")(self._delete_user)
        routes.after_request(_allow_any_origin)
        return routes

    def session(self, row: Json) -> Json:
        """A session for a row of auth.users."""
        user = _public(row)
        shared = ("aud", "role", "email", "app_metadata", "user_metadata", "is_anonymous")
        claims = {"iss": self._issuer, "sub": row["id"], **{key: user[key] for key in shared}}
        return {
            "access_token": self._keys.sign(claims, _TOKEN_SECONDS),
            "token_type": "bearer",
            "expires_in": _TOKEN_SECONDS,
            "expires_at": int(time.time()) + _TOKEN_SECONDS,
            "refresh_token": self._keys.sign({"sub": row["id"], "aud": "refresh"}, 30 * 86400),
            "user": user,
        }

    def _sign_up(self) -> Json:
        body = _body()
        email, password = _credentials(body)
        if (email or password) and "@" not in email.strip("@"):
            _refuse(400, "validation_failed", "Unable to validate email address: invalid format")
        if email and len(password) < 6:
            _refuse(422, "weak_password", "Password should be at least 6 characters.")
        row = self._row(
            "insert into users as u (email, encrypted_password, raw_user_meta_data, is_anonymous)"
            " values (%s, %s, %s, %s) on conflict (email) do nothing returning to_jsonb(u)",
            [
                email or None,
                generate_password_hash(password, _HASH),
                Jsonb(body.get("data")),
                not email,
            ],
        )
        return self.session(row or _refuse(422, "user_already_exists", "User already registered"))

    def _token(self) -> Json:
        body = _body()
        if request.args.get("grant_type") == "refresh_token":
            row = self._holder(str(body.get("refresh_token")), "refresh")
            return self.session(
                row or _refuse(400, "refresh_token_not_found", "Invalid Refresh Token")
            )
        email, password = _credentials(body)
        row = self._row("select to_jsonb(u) from users u where email = %s", [email])
        if not (row and check_password_hash(row["encrypted_password"] or "", password)):
            _refuse(400, "invalid_credentials", "Invalid login credentials")
        return self.session(row)

    def _user(self) -> Json:
        token = request.headers.get("Authorization", "").removeprefix("Bearer ")
        return _public(
            self._holder(token, "authenticated") or _refuse(403, "bad_jwt", "invalid JWT")
        )

    def _delete_user(self, user_id: UUID) -> Json:
        if request.headers.get("apikey") != self._keys.service_key:
            _refuse(403, "not_admin", "User not allowed")
        row = self._row("delete from users u where id = %s returning to_jsonb(u)", [user_id])
        return _public(row or _refuse(404, "user_not_found", "User not found"))

    def _holder(self, token: str, audience: str) -> Json | None:
        try:
            user_id = self._keys.read(token, audience)["sub"]
        except jwt.PyJWTError:
            return None
        return self._row("select to_jsonb(u) from users u where id = %s", [user_id])

    def _row(self, query: str, values: Sequence[Any]) -> Json | None:
        try:
            with self._postgres.connect("supabase_auth_admin") as connection:
                found = connection.execute(query.encode(), values).fetchone()
        except psycopg.OperationalError:
            _refuse(503, "unexpected_failure", "The database does not answer.")
        except (psycopg.DataError, UnicodeError):
            _refuse(400, "validation_failed", "The request holds text that cannot be stored.")
        return found[0] if found else None


def _body() -> Json:
    body = request.get_json(force=True, silent=True)
    return body if isinstance(body, dict) else _refuse(400, "bad_json", "Send a JSON object.")


def _credentials(body: Json) -> tuple[str, str]:
    password = str(body.get("password") or "").encode(errors="replace").decode()
    return str(body.get("email") or "").strip().lower(), password


def _public(row: Json) -> Json:
    return {
        **{
            key: row[key]
            for key in ("id", "aud", "role", "is_anonymous", "created_at", "updated_at")
        },
        "email": row["email"] or "",
        "email_confirmed_at": row["created_at"] if row["email"] else None,
        "app_metadata": {"provider": "email", "providers": ["email"]},
        "user_metadata": row["raw_user_meta_data"] or {},
        "identities": [],
    }


def _refuse(status: int, code: str, message: str) -> NoReturn:
    response = jsonify(code=status, error_code=code, msg=message)
    response.status_code = status
    abort(response)


def _allow_any_origin(response: Response) -> Response:
    asked = request.headers.get("Access-Control-Request-Headers", "*")
    response.headers["Access-Control-Allow-Origin"] = "*"
    response.headers["Access-Control-Allow-Headers"] = asked
    return response
