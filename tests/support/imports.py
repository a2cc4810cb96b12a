"""Sending files to the fleet `f`, and seeing what became of them."""

import io

import openpyxl

from tests.support.http import codes, ok


def send(client, file, fleet="f", **query):
    return client.post(f"/v1/fleets/{fleet}/imports", params=query, content=file)


def stored(client, *fields, fleet="f"):
    """The fleet's events, each as the tuple of `fields` or as the one field."""
    events = ok(client.get(f"/v1/fleets/{fleet}/events"))["events"]
    return [tuple(map(event.get, fields)) if len(fields) > 1 else event.get(fields[0]) for event in events]


def histories(client, **query):
    """The histories by asset, and the codes of the warnings."""
    answer = ok(client.get("/v1/fleets/f/histories", params=query))
    return {history.pop("asset"): history for history in answer["histories"]}, codes(answer)


def times(history):
    return [each["time"] for each in history["events"]]


def workbook(**sheets):
    """An XLSX file with the given rows on each sheet. A row may be a dictionary by cell name."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            if isinstance(row, dict):
                for cell, value in row.items():
                    sheet[cell] = value
            else:
                sheet.append(row)
    book.save(file)
    return file.getvalue()
