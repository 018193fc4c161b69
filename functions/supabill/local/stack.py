"""The whole laptop stack, behind one loopback origin."""

import logging
import os
import socket
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Self
from unittest.mock import patch

from flask import Flask
from werkzeug.middleware.dispatcher import DispatcherMiddleware
from werkzeug.serving import make_server

from supabill import catalogue, gateways
from supabill.local import StackError, data_api, functions, page, registry, schema, simulator
from supabill.local.auth import Auth
from supabill.local.keys import Keys, write_private
from supabill.local.postgres import Postgres
from supabill.local.postgrest import Postgrest
from supabill.local.processes import HOST
from supabill.runtime import logs


class Stack:
    """Use as a context manager. The functions run in this process, so it takes over os.environ.

    `overrides` are settings of the user's own. A gateway whose key is among them is not simulated.
    `prepare` runs once everything is served, before env.json says that the stack is ready.
    """

    def __init__(
        self,
        directory: Path,
        port: int = 0,
        overrides: Mapping[str, str] | None = None,
        prepare: Callable[["Stack"], object] | None = None,
    ) -> None:
        self.directory = directory.resolve()
        self._port = port
        self._overrides = dict(overrides or {})
        self._prepare = prepare
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        try:
            self._start()
        except BaseException:
            self._cleanup.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _start(self) -> None:
        self._claim_directory()
        listener = self._cleanup.enter_context(_listen(self._port))
        self.url = f"http://{HOST}:{listener.getsockname()[1]}"
        self.keys = Keys(self.directory / "secrets.json")

        self.postgres = Postgres(self.directory, self.keys)
        self._cleanup.callback(self.postgres.stop)
        self.postgres.start()
        with self.postgres.connect() as connection:
            schema.migrate(connection)
            schema.seed(connection)
            schema.price_for_laptop(connection)
        self.postgrest = Postgrest(self.directory, self.keys, self.postgres)
        self._cleanup.callback(self.postgrest.stop)
        self.postgrest.start()

        self.auth = Auth(self.url, self.keys, self.postgres)
        self.simulators = {
            provider: simulator.create(provider, self.url, self.directory, self.keys)
            for provider in gateways.PROVIDERS
            if gateways.key_setting(provider) not in self._overrides
        }
        self.env = self._settings()
        self._cleanup.enter_context(patch.dict(os.environ, self.env))
        self._serve(listener)
        for provider in self.simulators:
            catalogue.sync_with(provider)
        if self._prepare:
            self._prepare(self)
        write_private(self.directory / "env.json", self.env)
        self._cleanup.callback((self.directory / "env.json").unlink, missing_ok=True)

    def _claim_directory(self) -> None:
        try:
            self.directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._cleanup.enter_context(registry.hold(self.directory))
        except OSError as error:
            raise StackError(f"Cannot keep data in {self.directory}: {error.strerror}.") from None
        (self.directory / "env.json").unlink(missing_ok=True)

    def _settings(self) -> dict[str, str]:
        own = {
            "SUPABASE_URL": self.url,
            "SUPABASE_SERVICE_ROLE_KEY": self.keys.service_key,
            "SUPABASE_ANON_KEY": self.keys.anon_key,
            "SUPABASE_JWT_ISSUER": f"{self.url}/auth/v1",
            "DATABASE_URL": self.postgres.url(),
            "JOB_SECRET": self.keys.secret("job_secret"),
        }
        for simulated in self.simulators.values():
            own |= simulated.settings
        ours = f"{self.url}/billing/"
        frontends = [self._overrides.get("APP_URL"), ours, ours.replace(HOST, "localhost")]
        return self._overrides | own | {"APP_URL": ",".join(filter(None, frontends))}

    def _serve(self, listener: socket.socket) -> None:
        log = self._cleanup.enter_context((self.directory / "functions.log").open("a"))
        self._cleanup.callback(setattr, logs.handler, "stream", logs.handler.stream)
        logs.handler.stream = log
        site = Flask(__name__, static_folder=None, template_folder="simulator/templates")
        site.register_blueprint(data_api.blueprint(self.postgrest.url, self.keys))
        site.register_blueprint(self.auth.blueprint())
        site.register_blueprint(page.blueprint(self.url, self.keys.anon_key))
        for simulated in self.simulators.values():
            site.register_blueprint(simulated.blueprint())
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        app = DispatcherMiddleware(site, functions.mounts())
        server = make_server(HOST, 0, app, threaded=True, fd=listener.fileno())
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        self._cleanup.callback(server.shutdown)


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port), backlog=512)
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise StackError(f"Cannot listen on port {port}: {cause}. Use another --port.") from None
