"""What most tests say about an answer."""


def ok(response, status=None):
    """The body of an answer that must have succeeded."""
    assert response.is_success, response.text
    assert status in (None, response.status_code)
    return response.json() if response.content else None


def refused(response, field=None, saying="", status=422):
    """The body of a problem that must name `field` and hold the text `saying`."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert body["status"] == status
    assert saying in body["detail"]
    if field is not None:
        assert [error["field"] for error in body["errors"]] == [field]
    return body


def codes(answer):
    return {warning["code"] for warning in answer["warnings"]}


def history(*times, **fields):
    """An inline history. An event is a time, for a failure, or a pair of time and kind."""
    pairs = [each if isinstance(each, tuple) else (each, "failure") for each in times]
    return {"events": [{"time": time, "kind": kind} for time, kind in pairs], **fields}


def leaves(part, whole):
    """Each plain value of the JSON `part`, with what stands in the same place in `whole`, which may hold more."""
    if isinstance(part, dict):
        for name, value in part.items():
            yield from leaves(value, whole[name])
    elif isinstance(part, list):
        for value, found in zip(part, whole, strict=True):
            yield from leaves(value, found)
    else:
        yield part, whole
