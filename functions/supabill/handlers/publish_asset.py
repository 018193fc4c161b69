from uuid import UUID

from pydantic import StrictBool

from supabill.runtime.bodies import Body, Json
from supabill.runtime.database import rpc
from supabill.runtime.identity import User
from supabill.runtime.users import user_endpoint


class Publish(Body):
    asset_id: UUID
    public: StrictBool = True


@user_endpoint()
def publish_asset(user: User, body: Publish) -> Json:
    """Make an asset public or private, if the caller's plan allows it."""
    return {"asset": rpc("publish_asset", user_id=user.id, **body.arguments())}
