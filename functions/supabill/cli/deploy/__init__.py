"""supabill deploy, which deploy.sh runs."""

import os
from typing import Annotated

import typer

from supabill.cli import environment
from supabill.cli.deploy import preflight, services
from supabill.cli.output import console
from supabill.runtime.errors import BillingError, InvalidRequest


def deploy(
    functions: Annotated[list[str] | None, typer.Argument(help="Only these functions.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print every step, and contact nothing.")
    ] = False,
    new_stripe_secret: Annotated[
        bool,
        typer.Option("--new-stripe-secret", help="Replace Stripe's endpoint, and so its secret."),
    ] = False,
) -> None:
    """Put the schema on Supabase and the functions on Cloud Run. It is safe to repeat."""
    from supabill.cli.deploy.steps import Deployment

    if environment.chosen_stack:
        raise InvalidRequest("A laptop stack is not deployed. Leave out --dir, and fill in .env.")
    os.environ.update(environment.given())
    chosen = services.named(functions or [])
    if new_stripe_secret and all(each.name != "stripe-webhook" for each in chosen):
        raise InvalidRequest("--new-stripe-secret needs stripe-webhook among the functions.")
    preflight.stop_at(preflight.faults(chosen if functions else [], dry_run))
    deployment = Deployment(dry_run, new_stripe_secret)
    deployment.check_access()
    for service in chosen:
        if service.lacks:
            console.print(f"Skipping {service.name}, as no {service.lacks} is set")
    try:
        deployment.run([service for service in chosen if not service.lacks])
    except BillingError as error:
        cure = "Mend that and run ./deploy.sh again: it goes on from what is there."
        raise BillingError(error.status, error.code, f"{error}\n{cure}") from None
