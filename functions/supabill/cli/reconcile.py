"""supabill reconcile"""

from collections import Counter
from typing import Annotated

import typer
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from supabill import gateways
from supabill.cli import environment
from supabill.cli.output import console, errors
from supabill.gateways.contract import Provider
from supabill.gateways.reconcile import OUTCOMES, adopt, steps
from supabill.runtime import database


def reconcile(
    everything: Annotated[
        bool, typer.Option("--all", help="Read the whole account, to adopt its subscribers.")
    ] = False,
    provider: Annotated[Provider | None, typer.Option(help="Only this gateway.")] = None,
) -> None:
    """Fetch the events that were missed, and ask the gateways about whatever is in doubt."""
    environment.load()
    # A gateway's lists give no total, so the bar shows life and the count shows progress.
    columns = TextColumn("{task.description}"), BarColumn(), TextColumn("{task.completed} read")
    for name in [provider] if provider else gateways.configured():
        counts: Counter[str] = Counter()
        with Progress(*columns, TimeElapsedColumn(), console=errors, transient=True) as progress:
            task = progress.add_task(name, total=None)
            for outcomes in adopt(name) if everything else steps(name):
                counts.update(outcomes)
                progress.advance(task, len(outcomes))
        console.print(f"{name}: " + ", ".join(f"{counts[kind]} {kind}" for kind in OUTCOMES))

    parked = database.client().table("webhook_events").select("id").eq("outcome", "parked")
    if database.run(parked.limit(1)):
        console.print("Some events are still parked: supabill events list --outcome parked")
