import logging
import time
from collections import Counter

import functions_framework

from supabill.runtime import jobs
from supabill.runtime.bodies import Json
from supabill.runtime.database import rpc
from supabill.runtime.edge import job_endpoint
from supabill.runtime.logs import log


@job_endpoint
def expire_subscriptions() -> Json:
    """End the trials, periods and grace whose time is up. Runs may overlap."""
    return _expire()


@functions_framework.cloud_event
def expire_subscriptions_event(_event: object) -> None:
    """The same, for a Pub/Sub trigger. IAM decides who may send one."""
    log(logging.INFO, "expire_subscriptions_event", **_expire())


def _expire() -> Json:
    deadline = jobs.deadline()
    counts: Counter[str] = Counter()
    while True:
        batch = rpc("expire_subscriptions")
        done = batch.pop("done")
        counts.update(batch)
        if done or time.monotonic() > deadline:
            return {**counts, "done": done}
        if not any(batch.values()):
            time.sleep(0.1)  # What is left is locked by another run or a webhook.
