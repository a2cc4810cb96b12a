"""Instants, held as whole microseconds since 1970 UTC so that elapsed time is real time."""

from datetime import UTC, datetime, timedelta, tzinfo

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)

YEARS = range(1000, 9000)
SECOND = 1_000_000
DAY = 86_400 * SECOND


def parse_instant(text: str, zone: tzinfo) -> int:
    """An ISO 8601 date or time. One with no offset is a clock time in `zone`."""
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(f"{text!r} is not a real date in the form 2024-03-31 or 2024-03-31T14:05+01:00") from None
    if moment.year not in YEARS:
        raise ValueError(f"{text!r} is not between the years {YEARS.start} and {YEARS.stop}")
    return instant_of(moment if moment.tzinfo else moment.replace(tzinfo=zone))


def instant_of(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


def moment_of(instant: int, zone: tzinfo = UTC) -> datetime:
    return (_EPOCH + instant * _MICROSECOND).astimezone(zone)


def now() -> int:
    return instant_of(datetime.now(UTC))


def format_instant(instant: int, zone: tzinfo = UTC) -> str:
    """ISO 8601, with the offset of `zone`."""
    return moment_of(instant, zone).isoformat()
