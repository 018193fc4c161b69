"""What `supabill simulate` can make happen to a subscription."""

from enum import StrEnum


class Action(StrEnum):
    renewal = "renewal"
    failure = "failure"
    recovery = "recovery"
    refund = "refund"
    cancellation = "cancellation"
