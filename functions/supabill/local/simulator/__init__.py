"""Stand-ins for the gateways: the part of each API that we call, hosted pages, and webhooks."""

from importlib import import_module
from pathlib import Path

from supabill.gateways.contract import Provider
from supabill.local.keys import Keys
from supabill.local.simulator.base import Simulator
from supabill.local.simulator.store import Store


def create(provider: Provider, origin: str, directory: Path, keys: Keys) -> Simulator:
    store = Store(directory / f"{provider}.sqlite")
    simulator: Simulator = import_module(f"{__name__}.{provider}").create(origin, store, keys)
    return simulator
