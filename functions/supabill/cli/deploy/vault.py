"""Our secrets in Secret Manager. A service names a version, so it changes only when deployed."""

import base64
import json
from typing import NamedTuple

from supabill.cli.deploy.google import Google
from supabill.cli.deploy.tools import ToolFailed, Tools


class _Version(NamedTuple):
    number: str
    value: str


class Vault:
    def __init__(self, google: Google, tools: Tools) -> None:
        self._google = google
        self._tools = tools
        self._existing = google.names("secrets", "list")
        self._latest: dict[str, _Version | None] = {}

    def read(self, setting: str) -> str:
        """Empty if it was never stored."""
        latest = self._fetch(_secret_id(setting))
        return latest.value if latest else ""

    def store(self, setting: str, value: str) -> str:
        """Add a version unless the latest has this value. Returns it as name:version."""
        name = _secret_id(setting)
        self._tools.hide(value)
        latest = self._fetch(name)
        if name not in self._existing:
            self._google.gcloud("secrets", "create", name, "--replication-policy=automatic")
            self._existing.add(name)
        if not latest or latest.value != value:
            add = "secrets", "versions", "add", name, "--data-file=-", "--format=value(name)"
            number = self._google.gcloud(*add, stdin=value).rpartition("/")[2]
            latest = self._latest[name] = _Version(number or "latest", value)
        return f"{name}:{latest.number}"

    def _fetch(self, name: str) -> _Version | None:
        if name in self._existing and name not in self._latest:
            self._latest[name] = self._access(name)
        return self._latest.get(name)

    def _access(self, name: str) -> _Version | None:
        access = "secrets", "versions", "access", "latest", f"--secret={name}", "--format=json"
        try:
            found = json.loads(self._google.gcloud(*access))
        except ToolFailed as error:
            # A run broke off before adding the first version, or the latest was switched off.
            if "NOT_FOUND" in error.message or "FAILED_PRECONDITION" in error.message:
                return None
            raise
        value = base64.urlsafe_b64decode(found["payload"]["data"]).decode(errors="replace")
        self._tools.hide(value)
        return _Version(found["name"].rpartition("/")[2], value)


def _secret_id(setting: str) -> str:
    return f"supabill-{setting.lower().replace('_', '-')}"
