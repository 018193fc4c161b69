"""supabill web"""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from supabill import project
from supabill.cli.output import console
from supabill.runtime.errors import InvalidRequest

app = typer.Typer(help="The billing page and its custom elements.", no_args_is_help=True)


@app.command()
def export(
    directory: Annotated[Path, typer.Argument(help="A new folder, or that of an earlier export.")],
) -> None:
    """Copy the static files out, to serve with your frontend. A config.json there is kept."""
    config = directory / "config.json"
    try:
        directory.mkdir(parents=True, exist_ok=True)
        if any(directory.iterdir()) and not (directory / "supabill.js").exists():
            raise InvalidRequest(f"{directory} holds other files. Export to a folder of its own.")
        kept = ["config.json"] if config.exists() else []
        shutil.copytree(
            project.WEB, directory, ignore=shutil.ignore_patterns(*kept), dirs_exist_ok=True
        )
    except OSError as error:
        raise InvalidRequest(f"Cannot write to {directory}: {error.strerror or error}.") from None
    console.print(f"Exported to {directory}.")
    console.print(f"Kept {config}." if kept else f"For the stand-alone page, fill in {config}.")
