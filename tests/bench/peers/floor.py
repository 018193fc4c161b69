"""The floor: a bare handler that checks nothing and hands the event to a three-write RPC."""

import os
from functools import cache

from supabase import create_client


@cache
def client():
    return create_client(os.environ["SUPABASE_URL"], os.environ["SUPABASE_SERVICE_ROLE_KEY"])


def floor(request):
    return {"outcome": client().rpc("floor", {"event": request.get_json()}).execute().data}
