"""A Google Cloud project, through gcloud. Every step may be repeated."""

import time
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from supabill import project
from supabill.cli.deploy.services import Service
from supabill.cli.deploy.tools import ToolFailed, Tools
from supabill.runtime import settings

_APIS = ("run", "cloudbuild", "artifactregistry", "secretmanager", "cloudscheduler", "iam")
_CONCURRENCY = 8
_TIMEOUT_SECONDS = 300
# IAM can take a minute to learn of an account that was just made.
_PAUSES_FOR_IAM = (2, 5, 15, 40)


class Google:
    def __init__(self, tools: Tools) -> None:
        self._tools = tools
        self.project = settings.get("GOOGLE_CLOUD_PROJECT")
        self.region = settings.get("GOOGLE_CLOUD_REGION")
        self._number = "PROJECT_NUMBER"

    def gcloud(self, *words: str, **options: Any) -> str:
        return self._tools.run("gcloud", *words, f"--project={self.project}", "--quiet", **options)

    def connect(self) -> None:
        """Look the project up, which also tries the login. Changes nothing."""
        number = self.gcloud("projects", "describe", self.project, "--format=value(projectNumber)")
        self._number = number or self._number

    def url(self, name: str) -> str:
        """Cloud Run's predictable address, known before the service exists."""
        return f"https://{name}-{self._number}.{self.region}.run.app"

    def prepare(self) -> None:
        self.gcloud("services", "enable", *(f"{api}.googleapis.com" for api in _APIS))
        self.grant("builder", "run.builder", ["projects"], self.project)

    def account(self, name: str) -> str:
        """The address of our service account of this name, made if it is not there."""
        email = f"sb-{name}@{self.project}.iam.gserviceaccount.com"
        if email not in self._accounts:
            title = f"--display-name=supabill {name}"
            self.gcloud("iam", "service-accounts", "create", f"sb-{name}", title)
            self._accounts.add(email)
        return email

    def grant(self, account: str, role: str, kind: list[str], *resource: str) -> None:
        binding = f"--member=serviceAccount:{self.account(account)}", f"--role=roles/{role}"
        command = *kind, "add-iam-policy-binding", *resource, *binding, "--condition=None"
        for pause in _PAUSES_FOR_IAM:
            try:
                self.gcloud(*command)
                return
            except ToolFailed as error:
                if "does not exist" not in error.message:
                    raise
                time.sleep(pause)
        self.gcloud(*command)

    def deploy(self, service: Service, secrets: Mapping[str, str]) -> None:
        """`secrets` gives each secret setting's name:version in Secret Manager."""
        own = {name: secrets[name] for name in service.settings if name in secrets}
        plain = {name: settings.optional(name) for name in service.settings if name not in own}
        variables = {name: value for name, value in plain.items() if value}
        for version in own.values():
            secret = version.partition(":")[0]
            self.grant(service.name, "secretmanager.secretAccessor", ["secrets"], secret)
        builder = f"projects/{self.project}/serviceAccounts/{self.account('builder')}"
        self.gcloud(
            *("run", "deploy", service.name, f"--region={self.region}"),
            f"--source={project.MAIN.parent}",
            f"--function={service.endpoint.name}",
            "--base-image=python313",
            f"--build-service-account={builder}",
            f"--service-account={self.account(service.name)}",
            "--no-allow-unauthenticated" if service.schedule else "--allow-unauthenticated",
            f"--concurrency={_CONCURRENCY}",
            f"--timeout={_TIMEOUT_SECONDS}",
            "--set-secrets=" + ",".join(f"{name}={version}" for name, version in own.items()),
            files={"--env-vars-file": variables | {"THREADS": str(_CONCURRENCY)}},
        )

    def schedule(self, service: Service, job_secret: str) -> None:
        url, location = self.url(service.name), f"--location={self.region}"
        region = f"--region={self.region}"
        self.grant("scheduler", "run.invoker", ["run", "services"], service.name, region)
        exists = service.name in self.names("scheduler", "jobs", "list", location)
        verb, headers = ("update", "--update-headers") if exists else ("create", "--headers")
        self.gcloud(
            *("scheduler", "jobs", verb, "http", service.name, location),
            f"--schedule={service.schedule}",
            f"--uri={url}",
            "--http-method=post",
            f"--oidc-service-account-email={self.account('scheduler')}",
            f"--oidc-token-audience={url}",
            f"--attempt-deadline={_TIMEOUT_SECONDS}s",
            "--format=none",  # It would print the job, secret and all, and keep that in its log.
            files={"--flags-file": {headers: {"X-Job-Secret": job_secret}}},
        )

    def names(self, *listing: str) -> set[str]:
        lines = self.gcloud(*listing, "--format=value(name)").split()
        return {line.rpartition("/")[2] for line in lines}

    @cached_property
    def _accounts(self) -> set[str]:
        return set(self.gcloud("iam", "service-accounts", "list", "--format=value(email)").split())
