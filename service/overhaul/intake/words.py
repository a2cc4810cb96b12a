"""The headers, codes and statuses whose meaning is certain."""

import re
import unicodedata


def header_key(header: str) -> str:
    """A header without its case, accents, punctuation or a unit in brackets."""
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]\s*$", "", header[:200]).casefold())
    return "".join(filter(str.isalnum, plain))


def _ranks(*ranks: str) -> tuple[frozenset[str], ...]:
    return tuple(frozenset(map(header_key, rank.split(","))) for rank in ranks)


_ASSET = _ranks(
    "asset, assetnum, asset id, asset no, asset number, asset tag, asset code, equipment, equipment id, equipment no,"
    "equipment number, equnr",
    "unit id, unit no, unit number, machine, machine id, vehicle, vehicle id, engine, tag, anlage, maschine",
    "unit, system, asset name, equipment name",
)
_STATUS = _ranks("status, system status, sys status, wo status, work order status, order status")

# The headers that mean each field. The first rank that a file has is taken; two headers of that rank are ambiguous.
HEADERS = {
    "events": {
        "asset": _ASSET,
        "time": _ranks(
            "actstart, actual start, actual start date, malfunction start, malfunct. start, störungsbeginn, ausvn,"
            "failure date, event date, event time, incident date, inspection date, reading date",
            "time, at, date, date time, timestamp, datum, zeitpunkt",
            "actfinish, actual finish, actual finish date, completion date, date completed",
            "age, hours, days, cycles, km, mileage, odometer, operating hours, running hours",
        ),
        "kind": _ranks(
            "kind, worktype, order type, work order type, wo type, auftragsart, auart, event type, maintenance type",
            "type, event, typ, art, ereignis",
        ),
        "level": _ranks("level, level before, reading, measurement, wear, messwert"),
        "level_after": _ranks("level after, reading after"),
        "id": _ranks(
            "wonum, order, order no, order number, auftrag, aufnr, wo, wo id, wo no, wo number, work order id,"
            "work order no, work order number, event id",
            "id, work order",
        ),
        "status": _STATUS,
    },
    "assets": {
        "asset": (*_ASSET, *_ranks("id")),
        "installed_at": _ranks(
            "installed at, installed, installed on, installdate, installation date, date installed, in service date,"
            "commissioned, commissioning date, start-up date, inbetriebnahme, in betrieb ab, inbdt",
            "installation year, install year, year installed",
        ),
        "retired_at": _ranks("retired at, retired, retired on, retirement date, date retired, decommissioned"),
        "usage_per_day": _ranks("usage per day"),
        "status": _STATUS,
    },
}
(CLOCK_HEADERS,) = _ranks("time, clock, time of day, start time, uhrzeit, zeit, auztv")
(SITE_HEADERS,) = _ranks("siteid, site")

_CODES = {
    "failure": "failure, failed, corrective, corrective maintenance, breakdown, breakdown maintenance, emergency,"
    "emergency maintenance, cm, em, störung, ausfall",
    "preventive": "preventive, preventative, preventive maintenance, preventative maintenance, pm, wartung",
    "replacement": "replacement, replaced",
    "inspection": "inspection, reading, measurement, inspektion",
    "end": "end, censored, suspension",
}
KIND_OF_CODE = {code.strip(): kind for kind, codes in _CODES.items() for code in codes.split(",")}

# SAP lists several statuses in a cell, so some count as any word of it, and the rest only as the whole cell.
_CANCELLED = re.compile(
    r"^(can|cancel|void|voided|rejected|deleted|duplicate)$|(?<!not )\b(cancell?ed|storniert|dlfl|dlt|lövm|lökz)\b"
)
_NOT_DONE = re.compile(
    r"^(wappr|appr|wsch|wmatl|wpcond|inprg|open|new|draft|requested|approved|planned|scheduled|pending|on hold"
    r"|in progress|not started|not done|not completed?|incomplete|offen|geplant|waiting .*)$|\b(crtd|erof|ncmp)\b"
)
_DONE = re.compile(r"\b(comp|completed?|closed?|done|finished|histedit|teco|clsd|cnf|noco|tabg|abgs|rück|erledigt)\b")


def meaning_of_status(status: str) -> str | None:
    """`cancelled`, `not_done` or `done`, for a status in the form of `code_of`."""
    meanings = (("cancelled", _CANCELLED), ("not_done", _NOT_DONE), ("done", _DONE))
    return next((meaning for meaning, pattern in meanings if pattern.search(status)), None)
