from datetime import UTC, datetime

import pytest

from supabill.gateways import inbox
from supabill.gateways.pagarme import times
from supabill.gateways.pagarme.translate import translate


def read(created_at="2026-03-01T00:00:00Z", end_at="2026-03-31T23:59:59Z"):
    cycle = {"start_at": "2026-03-01T00:00:00", "end_at": end_at}
    data = {"id": "in_1", "status": "paid", "amount": 1, "subscription_id": "sub_1", "cycle": cycle}
    body = {"id": "hook_1", "type": "invoice.paid", "created_at": created_at, "data": data}
    return inbox.read(body, translate)


@pytest.mark.parametrize("zone", ["Z", ""])
@pytest.mark.parametrize("digits", range(8))
def test_a_time_is_utc_with_or_without_z_and_with_any_fraction(zone, digits):
    fraction = "1234567"[:digits]

    event = read(f"2026-03-01T19:34:01{'.' * bool(digits)}{fraction}{zone}")

    microseconds = int(fraction[:6].ljust(6, "0"))
    assert event["at"] == datetime(2026, 3, 1, 19, 34, 1, microseconds, UTC).isoformat()


def test_an_offset_is_honoured():
    assert read("2026-03-01T21:30:00-03:00")["at"] == "2026-03-02T00:30:00+00:00"


@pytest.mark.parametrize("end", ["23:59:59Z", "23:59:59", "23:59:59.9999999Z"])
def test_a_cycle_ends_where_the_next_one_starts(end):
    assert read(end_at=f"2026-03-31T{end}")["invoice"]["period_end"] == "2026-04-01T00:00:00+00:00"


@pytest.mark.parametrize("bad", ["01/03/2026", "", None, 1772323200, "9999-12-31T23:59:59Z", {}])
def test_what_is_no_time_parks_the_event_and_names_the_field(bad):
    assert read(end_at=bad)["unreadable"] == "cycle.end_at: Value error, not an ISO 8601 time"


@pytest.mark.parametrize(
    ("start", "count", "unit", "end"),
    [
        ("2026-12-15", 1, "month", "2027-01-15"),
        ("2026-01-31", 1, "month", "2026-02-28"),
        ("2026-11-30", 3, "month", "2027-02-28"),
        ("2028-02-29", 1, "year", "2029-02-28"),
        ("2026-02-20", 2, "week", "2026-03-06"),
        ("2026-02-20", 10, "day", "2026-03-02"),
    ],
)
def test_cycles_follow_the_calendar(start, count, unit, end):
    assert times.after(datetime.fromisoformat(start), count, unit) == datetime.fromisoformat(end)
