"""Where a newer OpenAPI document takes back something that an older one promised. Additions are free."""

_TIGHTER = dict.fromkeys(("minimum", "exclusiveMinimum", "minLength", "minItems"), max)
_TIGHTER |= dict.fromkeys(("maximum", "exclusiveMaximum", "maxLength", "maxItems"), min)


def broken(old, new):
    schemas = _Schemas(old, new)
    for path, operations in old["paths"].items():
        for method, was in operations.items():
            where = f"{method.upper()} {path}"
            if (now := new["paths"].get(path, {}).get(method)) is None:
                yield f"{where} is gone"
                continue
            yield from schemas.compare(_request(was), _request(now), where, sent=True)
            yield from schemas.compare(_answers(was), _answers(now), f"{where} answer", sent=False)


def _request(operation):
    """All that a request holds, as the properties of one object."""
    parameters = operation.get("parameters", [])
    bodies = {kind: body["schema"] for kind, body in operation.get("requestBody", {}).get("content", {}).items()}
    required = [each["name"] for each in parameters if each.get("required")]
    return {"properties": {each["name"]: each["schema"] for each in parameters} | bodies, "required": required}


def _answers(operation):
    return {
        "properties": {
            f"{status} {kind}": body["schema"]
            for status, answer in operation["responses"].items()
            for kind, body in answer.get("content", {"": {"schema": {}}}).items()
        }
    }


class _Schemas:
    def __init__(self, old, new):
        self._documents, self._found = (old, new), {}

    def compare(self, was, now, where, *, sent):
        """What a client could send must still be taken; what it may get must be something that it could get before."""
        if "$ref" in was and "$ref" in now:
            pair = (was["$ref"], now["$ref"], sent)
            if pair not in self._found:
                self._found[pair] = []  # for a schema that holds itself
                self._found[pair] = self._compare_choices(was, now, "", sent)
            return [where + fault for fault in self._found[pair]]
        return self._compare_choices(was, now, where, sent)

    def _compare_choices(self, was, now, where, sent):
        olds, news = (_choices(*each) for each in zip(self._documents, (was, now), strict=True))
        table = [[list(self._compare_one(old, new, where, sent)) for new in news] for old in olds]
        return [fault for row in (table if sent else zip(*table, strict=True)) for fault in min(row, key=len)]

    def _compare_one(self, was, now, where, sent):
        narrow, wide = (was, now) if sent else (now, was)
        if "type" in wide and (narrow.get("type"), wide["type"]) not in ((wide["type"],) * 2, ("integer", "number")):
            yield f"{where} changed its type"
        if not set(wide.get("required", ())) <= set(narrow.get("required", ())):
            yield f"{where} {'requires more' if sent else 'may lack what it always had'}"
        if sent:
            yield from _narrowed(was, now, where)
        for name, schema in was.get("properties", {}).items():
            if name in now.get("properties", {}):
                yield from self.compare(schema, now["properties"][name], f"{where}.{name}", sent=sent)
            else:
                yield f"{where}.{name} is gone"
        for part in ("items", "additionalProperties"):
            if isinstance(was.get(part), dict) and isinstance(now.get(part), dict):
                yield from self.compare(was[part], now[part], f"{where}[]", sent=sent)


def _choices(document, schema):
    if "$ref" in schema:
        return _choices(document, document["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
    members = schema.get("anyOf") or schema.get("oneOf")
    return [choice for member in members for choice in _choices(document, member)] if members else [schema]


def _narrowed(was, now, where):
    before, after = (schema.get("enum", [schema["const"]] if "const" in schema else None) for schema in (was, now))
    if after is not None and (before is None or not set(before) <= set(after)):
        yield f"{where} takes fewer values"
    for name, tighter in _TIGHTER.items():
        if name in now and (name not in was or tighter(was[name], now[name]) != was[name]):
            yield f"{where} has a tighter {name}"
