"""How long a scheduled job may work before it leaves the rest to its next run."""

import math
import time

from supabill.runtime import settings
from supabill.runtime.errors import NotConfigured


def deadline() -> float:
    """On the clock of time.monotonic()."""
    try:
        seconds = float(settings.optional("JOB_SECONDS", "45"))
    except ValueError:
        seconds = math.nan
    if not seconds > 0:
        raise NotConfigured("JOB_SECONDS must be a number of seconds above zero.")
    return time.monotonic() + seconds
