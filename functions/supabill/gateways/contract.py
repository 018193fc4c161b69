"""What we ask of a gateway. Anything it learns comes back as events, for the one write path."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from supabill.gateways.events import Event
from supabill.runtime.bodies import Json
from supabill.runtime.errors import BillingError

Provider = Literal["stripe", "pagarme"]
Interval = Literal["month", "year"]


@dataclass(frozen=True)
class Price:
    """A row of plan_prices."""

    id: str
    plan_key: str
    plan_name: str
    interval: Interval
    currency: str
    amount_minor: int
    gateway_id: str = ""


@dataclass(frozen=True)
class Order:
    """A purchase that the database has allowed."""

    attempt: str  # The same until the gateway answers: the root of the idempotency keys.
    owner_id: str
    buyer_id: str
    tenant_name: str | None  # None when users buy for themselves.
    email: str | None
    cpf_cnpj: str | None
    customer_id: str | None
    price: Price
    trial_days: int
    replaces: str | None  # The owner's previous session, which must no longer be payable.

    @property
    def metadata(self) -> dict[str, str]:
        if self.tenant_name is None:
            return {"user_id": self.owner_id}
        return {"tenant_id": self.owner_id, "created_by_user_id": self.buyer_id}


class Session(NamedTuple):
    id: str
    url: str


class Page(NamedTuple):
    events: list[Event]
    cursor: Json  # Where to go on from, once these events are stored.


class CustomerDeleted(Exception):
    """The gateway no longer has the owner's customer."""


class GatewayRefused(BillingError):
    """The gateway understood the request and said no."""

    def __init__(self, message: str) -> None:
        super().__init__(409, "gateway_refused", message)


class GatewayFailed(BillingError):
    """The gateway answered with a failure of its own. Unlike a time-out, that ends the attempt."""

    def __init__(self, message: str) -> None:
        super().__init__(503, "unavailable", message)


class Gateway(Protocol):
    """A `subscription` is a row of ours. What a gateway cannot do is a 409 `not_supported`."""

    def create_customer(self, order: Order) -> str: ...

    def create_session(self, order: Order, success_url: str, cancel_url: str) -> Session: ...

    def portal(self, customer_id: str, return_url: str) -> str: ...

    def cancel(self, subscription: Json) -> list[Event]: ...

    def resume(self, subscription: Json) -> list[Event]: ...

    def change_plan(self, subscription: Json, old_id: str | None, price: Price) -> list[Event]: ...

    def sync_price(self, price: Price) -> str | None:
        """Find or create this price at the gateway. Returns its id; None if it cannot sell it."""

    def catch_up(self, cursor: Json) -> Iterator[Page]:
        """What may have been missed since the cursor, which starts out empty."""

    def answer(self, kind: str, gateway_id: str) -> list[Event]:
        """A row of open_questions. One of the events must have the id "fetch:<gateway_id>"."""

    def everything(self) -> Iterator[list[Event]]:
        """The whole account as it stands, a page at a time."""
