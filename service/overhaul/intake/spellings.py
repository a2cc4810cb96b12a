"""The ways in which one day or one clock time is written."""

import re
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import NamedTuple

from overhaul.intake.instants import SECOND, YEARS
from overhaul.intake.words import header_key

# English, German, French, Spanish, Italian, Dutch and the Scandinavian languages. Any start that is unique will do.
_MONTHS = (
    "january januar janner janvier enero gennaio januari",
    "february februar fevrier febrero febbraio februari",
    "march marz maerz mrz mars marzo maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio mei maj",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre desember",
)
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun|son|die|mit|don|fre|sam)[a-z]*\.?,? +", re.IGNORECASE)
_NUMERIC_DAY = re.compile(r"(\d{1,4})(?:[-/]|[.年] ?)(\d{1,2})(?:[-/]|[.月] ?)(\d{1,4})[.日]?", re.ASCII)
_PARTS = re.compile(r"([0-9]{1,4})(?:st|nd|rd|th|er)?|\b(?:of|de)\b|([^\W\d_]+)", re.IGNORECASE)
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?|uhr)?"
    r" ?(?:(?:utc|gmt)?(?P<sign>[-+])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?|(?P<zone>[a-z]{1,5}))?",
    re.IGNORECASE | re.ASCII,
)
_CLOCK_START = re.compile(
    r"(?:,? +(?:at +|- +)?|(?<=\d)[T_:]|(?<=\d{4}-\d\d-\d\d)-)(?=\d\d?(?:[:h]\d\d|\.\d\d(?!\.\d{4})| ?[ap]\.?m))"
    r"|(?<=^\d{8})[T ](?=\d{6})",
    re.IGNORECASE | re.ASCII,
)


class Clock(NamedTuple):
    """Microseconds since midnight, with the offset from UTC or the abbreviation of a zone if either was written."""

    elapsed: int
    offset: int | None = None
    zone: str | None = None


def split_moment(text: str) -> tuple[str, str]:
    """The day and the clock time of `text`."""
    found = _CLOCK_START.search(text)
    return (text[: found.start()], text[found.end() :]) if found else (text, "")


def day_in(text: str, order: str | None) -> date | None:
    """The day, or `None` if there is no such day. `order` is for spellings that do not show their own."""
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    parts = _numeric_parts(text, order) or _named_parts(text, order)
    if parts is None or len(parts["y"]) not in (2, 4):
        return None
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        latest = datetime.now(UTC).year + 1
        year = latest - (latest - year) % 100
    try:
        return date(year, int(parts["m"]), int(parts["d"])) if year in YEARS else None
    except ValueError:
        return None


def _numeric_parts(text: str, order: str | None) -> dict[str, str] | None:
    if found := _NUMERIC_DAY.fullmatch(text):
        return dict(zip("ymd" if len(found[1]) == 4 else order or "dmy", found.groups(), strict=True))
    if text.isascii() and text.isdigit() and len(text) in ((6, 8) if order else (8,)):
        pattern = "".join(rf"(?P<{part}>\d{{{len(text) - 4 if part == 'y' else 2}}})" for part in order or "ymd")
        return next(re.finditer(pattern, text)).groupdict()
    return None


def _named_parts(text: str, order: str | None) -> dict[str, str] | None:
    found = _PARTS.findall(text)
    numbers, words = [number for number, _ in found if number], [header_key(word) for _, word in found if word]
    if len(numbers) != 2 or len(words) != 1 or len(words[0]) < 3:
        return None
    months = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(words[0]) for name in names.split())]
    if len(months) != 1:
        return None
    year_first = len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) < 4)
    return {"m": str(months[0]), **dict(zip("yd" if year_first else "dy", numbers, strict=True))}


def seconds_in(text: str) -> tuple[range, range]:
    """Where a clock time has its seconds, and where their fraction."""
    found = _CLOCK.fullmatch(text)
    second, fraction = (range(*found.span(name)) if found else range(0) for name in ("second", "fraction"))
    return second, fraction


@lru_cache(maxsize=2**17)
def clock_in(text: str) -> Clock | None:
    """The clock time, or `None` if there is no such time. 24:00:00 is the end of the day, as SAP writes it."""
    if not text:
        return Clock(0)
    if text[:6].isdigit() and len(text) >= 6:
        text = f"{text[:2]}:{text[2:4]}:{text[4:]}"
    if not (found := _CLOCK.fullmatch(text)) or not (found["minute"] or found["half"]):
        return None
    hour, minute, second = (int(found[name] or 0) for name in ("hour", "minute", "second"))
    if found["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    elapsed = ((hour * 60 + minute) * 60 + second) * SECOND + int((found["fraction"] or "").ljust(6, "0")[:6])
    if minute > 59 or second > 59 or elapsed > 24 * 3600 * SECOND:
        return None
    if found["sign"]:
        minutes = int(found["hours"]) * 60 + int(found["minutes"] or 0)
        return Clock(elapsed, int(found["sign"] + "60") * minutes * SECOND)
    zone = found["zone"] and found["zone"].upper()
    return Clock(elapsed, 0) if zone in ("Z", "UTC", "GMT") else Clock(elapsed, None, zone)
