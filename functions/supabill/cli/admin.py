"""supabill admin"""

from typing import Annotated

import typer

from supabill.cli import environment
from supabill.cli.output import console
from supabill.runtime.database import rpc

app = typer.Typer(help="Who administers the whole product.", no_args_is_help=True)

Email = Annotated[str, typer.Argument(help="The address that the user signed up with.")]


@app.command()
def grant(email: Email) -> None:
    """Make a user an admin. They see the desk once they reload the billing page."""
    environment.load()
    console.print(f"User {rpc('set_admin', email=email, is_admin=True)} is an admin.")


@app.command()
def revoke(email: Email) -> None:
    """Make an admin an ordinary user again."""
    environment.load()
    console.print(f"User {rpc('set_admin', email=email, is_admin=False)} is not an admin.")
