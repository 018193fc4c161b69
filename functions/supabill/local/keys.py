"""A stack's secrets: random at its first start, and kept with its data."""

import json
import os
import secrets
import time
from functools import cached_property
from pathlib import Path
from typing import Any

import jwt
from cryptography.hazmat.primitives.asymmetric import ec
from jwt.algorithms import ECAlgorithm


def write_private(path: Path, value: object) -> None:
    """Write JSON that only its owner can read, and that no reader sees half-written."""
    draft = path.with_suffix(".draft")
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
        json.dump(value, file, indent=2)
    draft.replace(path)


class Keys:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._stored: dict[str, Any] = json.loads(path.read_text()) if path.exists() else {}
        if "signing_key" not in self._stored:
            key = ECAlgorithm.to_jwk(ec.generate_private_key(ec.SECP256R1()), as_dict=True)
            self._keep("signing_key", {**key, "kid": secrets.token_hex(8), "alg": "ES256"})
        self.anon_key = self.secret("anon_key", "sb_publishable_")
        self.service_key = self.secret("service_key", "sb_secret_")

    def secret(self, name: str, prefix: str = "") -> str:
        if name not in self._stored:
            self._keep(name, prefix + secrets.token_hex(20))
        return str(self._stored[name])

    @cached_property
    def jwks(self) -> dict[str, Any]:
        public = {name: value for name, value in self._stored["signing_key"].items() if name != "d"}
        return {"keys": [{**public, "use": "sig"}]}

    def sign(self, claims: dict[str, Any], seconds: int = 3600) -> str:
        issued_at = int(time.time())
        return jwt.encode(
            {"iat": issued_at, "exp": issued_at + seconds, **claims},
            self._signer,
            "ES256",
            {"kid": self._signer.key_id},
        )

    def read(self, token: str, audience: str) -> dict[str, Any]:
        return jwt.decode(token, jwt.PyJWK(self.jwks["keys"][0]), ["ES256"], audience=audience)

    def role_token(self, role: str) -> str:
        """What Supabase's gateway puts in place of an API key."""
        return self.sign({"role": role}, seconds=10 * 365 * 86400)

    @cached_property
    def _signer(self) -> jwt.PyJWK:
        return jwt.PyJWK(self._stored["signing_key"])

    def _keep(self, name: str, value: object) -> None:
        self._stored[name] = value
        write_private(self._path, self._stored)
