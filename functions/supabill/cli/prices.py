"""supabill prices"""

import os

import typer

from supabill import catalogue, gateways, money
from supabill.cli import environment
from supabill.cli.output import table
from supabill.runtime import database, settings

app = typer.Typer(help="What each plan costs.", no_args_is_help=True)


@app.command()
def sync() -> None:
    """Apply the PRICE_* settings, then create or find each price at the gateways."""
    environment.load()
    catalogue.set_prices(os.environ)
    for provider in gateways.PROVIDERS:
        if settings.optional(gateways.key_setting(provider)):
            catalogue.sync_with(provider)
    _show()


@app.command("list")
def list_() -> None:
    """Show the prices on sale, and their ids at the gateways."""
    environment.load()
    _show()


def _show() -> None:
    ids = [
        {price.id: price.gateway_id for price in catalogue.current_prices(provider)}
        for provider in gateways.PROVIDERS
    ]
    on_sale = database.client().table("v_public_pricing").select("*").gt("amount_minor", 0)
    table(
        ["plan", "interval", "price", *gateways.PROVIDERS],
        (
            [
                row["plan_key"],
                row["interval"],
                money.show(row["amount_minor"], row["currency"], row["currency_exponent"]),
                *(at_gateway.get(row["price_id"]) or "-" for at_gateway in ids),
            ]
            for row in database.run(on_sale.order("plan_key").order("currency").order("interval"))
        ),
    )
