from supabill.gateways import reconcile
from supabill.runtime import jobs
from supabill.runtime.bodies import Json
from supabill.runtime.edge import job_endpoint


@job_endpoint
def reconcile_subscriptions() -> Json:
    """Fetch the events that we missed, and ask the gateways about whatever is in doubt."""
    return reconcile.run(jobs.deadline())
