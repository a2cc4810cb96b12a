import pytest

from overhaul.core.registry import FAMILIES
from tests.support.http import ok


@pytest.fixture(scope="module")
def document(calculator):
    return ok(calculator.get("/openapi.json"))


def example_in(document, schema):
    return document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]["examples"][0]


@pytest.mark.slow
def test_the_example_of_every_json_request_runs(client, document):
    ran = 0
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if body := operation.get("requestBody", {}).get("content", {}).get("application/json"):
                ok(client.request(method, path.format(fleet="example"), json=example_in(document, body["schema"])))
                ran += 1
    assert ran >= 9


def test_every_family_has_its_own_schema_with_an_example_that_runs(calculator, document):
    choices = document["components"]["schemas"]["RulRequest"]["properties"]["model"]["anyOf"][0]["oneOf"]
    models = [example_in(document, choice) for choice in choices]
    assert [model["family"] for model in models] == list(FAMILIES)
    for model in models:
        assert ok(calculator.post("/v1/rul", json={"model": model, "history": {}}))["mean"] > 0
