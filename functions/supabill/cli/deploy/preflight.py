"""Everything that can be found wrong before anything is changed."""

import re
import shutil
from collections.abc import Iterable, Iterator, Sequence

from supabill import project
from supabill.cli import settings_check
from supabill.cli.deploy import schema
from supabill.cli.deploy.services import Service
from supabill.runtime import settings
from supabill.runtime.errors import NotConfigured

_TOOLS = {
    "gcloud": "Install the Google Cloud CLI (gcloud), and run gcloud auth login.",
    "supabase": "Install the Supabase CLI (supabase), version 3.5 or later.",
}
_SHAPES = {
    "GOOGLE_CLOUD_PROJECT": (r"[a-z][a-z0-9-]{4,28}[a-z0-9]", "the project's id, like my-app-123"),
    "GOOGLE_CLOUD_REGION": (r"[a-z]+-[a-z]+[0-9]+", "a region, like southamerica-east1"),
}


def faults(named: Sequence[Service], dry_run: bool) -> Iterator[str]:
    if not dry_run:
        yield from (cure for tool, cure in _TOOLS.items() if not shutil.which(tool))
    if not project.MAIN.with_name(".gcloudignore").is_file():
        yield "Run ./deploy.sh in a clone that has functions/.gcloudignore."
    yield from settings_check.faults("DATABASE_URL", *_SHAPES)
    yield from schema.url_faults()
    for name, (shape, what) in _SHAPES.items():
        if settings.optional(name) and not re.fullmatch(shape, settings.optional(name)):
            yield f"{name} must be {what}."
    yield from (f"Set {each.lacks} to deploy {each.name}." for each in named if each.lacks)


def stop_at(found: Iterable[str]) -> None:
    if listed := "".join(f"\n  - {fault}" for fault in found):
        raise NotConfigured(f"Nothing was changed. First, with settings in .env:{listed}")
