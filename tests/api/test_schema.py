import io

import jsonschema
from django.core.management import call_command
from playwright.sync_api import expect

from tests.support.api import ok


def operations(openapi):
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            yield f"{method.upper()} {path}", operation


def test_the_schema_is_valid_and_made_without_a_warning():
    call_command("spectacular", validate=True, fail_on_warn=True, stdout=io.StringIO())


def test_every_operation_says_what_it_does_needs_and_may_answer(openapi):
    assert openapi["components"]["securitySchemes"]["bearer"]["scheme"] == "bearer"
    for name, operation in operations(openapi):
        parameters = {each["name"] for each in operation.get("parameters", [])}
        assert operation["summary"], name
        assert {"bearer": []} in operation["security"], name
        assert {"400", "401", "403", "429"} <= set(operation["responses"]), name
        assert ("Idempotency-Key" in parameters) == name.startswith("POST"), name


def test_every_json_body_has_an_example_that_fits_it(openapi):
    for name, operation in operations(openapi):
        if body := operation.get("requestBody", {}).get("content", {}).get("application/json"):
            assert body["examples"], name
            for example in body["examples"].values():
                # OpenAPI's `nullable` is not JSON Schema's.
                given = {key: value for key, value in example["value"].items() if value is not None}
                schema = {"allOf": [body["schema"]], "components": openapi["components"]}
                jsonschema.Draft4Validator(schema).validate(given)


def test_a_request_is_tried_from_the_docs_with_nothing_but_this_site(acme, browse, site):
    acme.top_up("12.50")
    page, fetched = browse(acme.dashboard("member")), []
    page.on("request", lambda request: fetched.append(request.url))

    page.goto("/developers/docs")
    page.get_by_role("button", name="Authorize").click()
    page.get_by_role("dialog").or_(page.locator(".modal-ux")).locator("input").fill(acme.api.key)
    page.get_by_role("button", name="Apply credentials").click()
    page.locator(".btn-done").click()
    page.locator(".operation-filter-input").fill("v1/balance")
    page.locator(".opblock-tag").click()
    page.locator(".opblock-summary-control").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()

    expect(page.locator(".live-responses-table")).to_contain_text(
        ok(acme.api.get("/balance"))["available"]
    )
    assert [url for url in fetched if not url.startswith((site, "data:", "blob:"))] == []
