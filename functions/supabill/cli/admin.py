"""supabill admin"""

from typing import Annotated

import typer

from supabill.cli import environment
from supabill.cli.output import console
from supabill.runtime import settings
from supabill.runtime.database import rpc

app = typer.Typer(help="Who administers the whole product.", no_args_is_help=True)

Email = Annotated[str, typer.Argument(help="The address that the user signed up with.")]


@app.command()
def grant(email: Email) -> None:
    """Make a user an admin. They see the desk once they reload the billing page."""
    _set(email, is_admin=True)


@app.command()
def revoke(email: Email) -> None:
    """Make an admin an ordinary user again."""
    _set(email, is_admin=False)


def _set(email: str, is_admin: bool) -> None:
    environment.load()
    user_id = rpc("set_admin", email=email, is_admin=is_admin)
    role = "an admin" if is_admin else "not an admin"
    console.print(f"User {user_id} is {role} at {settings.url('SUPABASE_URL')}.")
