import pytest

from tests.sandbox.business import Business, error_of, template_content
from tests.sandbox.samples import BOOKING_PARTS
from tests.support.sandbox import APP_ID, template

BODY = {"type": "BODY", "text": "Hello {{1}}, welcome.", "example": {"body_text": [["Asha"]]}}
REPLY = {"type": "QUICK_REPLY", "text": "Yes"}
URL = {"type": "URL", "text": "Open", "url": "https://shop.example/"}


def create(business, *components, **fields):
    body = {"name": "welcome", "language": "en", "category": "MARKETING", **fields}
    return business.post(f"{business.waba_id}/message_templates", components=components, **body)


def test_templates_come_in_pages_and_a_page_can_fail(sandbox):
    business = Business(sandbox, templates=[template(name, "Hello.") for name in "abc"])
    sandbox.configure(page_size=2)
    sandbox.fail_calls("message_templates", 2, after=1)

    first = business.get(f"{business.waba_id}/message_templates", fields="name", limit=100).json()
    assert error_of(business.get(first["paging"]["next"])) == (503, 2)
    second = business.get(first["paging"]["next"]).json()

    assert [item["name"] for item in first["data"] + second["data"]] == ["a", "b", "c"]
    assert second["data"][0].keys() == {"id", "name"}
    assert "next" not in second["paging"]
    stale = business.get(f"{business.waba_id}/message_templates", after="gone")
    assert error_of(stale) == (400, 131059)


@pytest.mark.parametrize("verdict", ["APPROVED", "REJECTED"])
def test_the_review_of_a_new_template_comes_by_webhook(sandbox, business, verdict):
    sandbox.configure(template_review=verdict)

    created = create(business, BODY).json()

    (change,) = business.changes()
    assert created["status"] == "PENDING"
    assert change["value"]["event"] == verdict
    assert change["value"]["message_template_id"] == int(created["id"])
    sent = business.send("template", template_content("welcome", "Asha"))
    assert sent.ok is (verdict == "APPROVED")


@pytest.mark.parametrize(
    ("components", "code"),
    [
        ([BODY | {"text": "{{1}}, welcome."}], 2388299),
        ([BODY | {"text": "Hello {{2}}, welcome."}], 2388072),
        ([BODY | {"text": "x" * 1025}], 2388040),
        ([BODY | {"example": None}], 100),
        ([BODY, {"type": "FOOTER", "text": "Bye {{1}}"}], 2388073),
        ([BODY, {"type": "HEADER", "format": "TEXT", "text": "{{1}} and {{2}}"}], 2388047),
        (
            [BODY, {"type": "HEADER", "format": "IMAGE", "example": {"header_handle": ["x"]}}],
            131009,
        ),
        ([BODY, {"type": "BUTTONS", "buttons": [URL] * 3}], 100),
        ([BODY, {"type": "BUTTONS", "buttons": [REPLY, URL, REPLY]}], 100),
        ([{"type": "FOOTER", "text": "No body"}], 100),
    ],
)
def test_a_malformed_template_is_refused(business, components, code):
    assert error_of(create(business, *components)) == (400, code)


def test_a_name_is_lower_case_and_unique_in_its_language(business):
    assert error_of(create(business, BODY, name="Welcome")) == (400, 100)
    assert error_of(create(business, BODY, name="offer")) == (400, 100)
    assert create(business, BODY, name="offer", language="pt_BR").ok


def test_named_variables_need_named_samples(business):
    body = BODY | {"text": "Hello {{name}}, welcome."}
    samples = {"body_text_named_params": [{"param_name": "name", "example": "Asha"}]}

    assert not create(business, body, parameter_format="named").ok
    assert create(business, body | {"example": samples}, parameter_format="named").ok


def test_a_header_sample_is_uploaded_in_parts(business):
    query = {"file_name": "a.png", "file_length": 6, "file_type": "image/png"}
    session = business.request("POST", f"{APP_ID}/uploads", params=query).json()["id"]

    def upload(offset, part):
        headers = {"Authorization": f"OAuth {business.token}", "file_offset": str(offset)}
        return business.request("POST", session, data=part, headers=headers)

    upload(0, b"abc")
    assert business.get(session).json()["file_offset"] == 3
    assert not upload(0, b"def").ok
    handle = upload(3, b"def").json()["h"]
    header = {"type": "header", "format": "image", "example": {"header_handle": [handle]}}
    assert create(business, header, BODY).ok


def test_meta_writes_an_authentication_template_itself(sandbox, business):
    otp = {"type": "BUTTONS", "buttons": [{"type": "OTP", "otp_type": "COPY_CODE"}]}
    footer = {"type": "FOOTER", "code_expiration_minutes": 5}
    assert not create(business, BODY, otp, category="AUTHENTICATION").ok
    create(business, {"type": "BODY"}, footer, otp, category="AUTHENTICATION")

    button = BOOKING_PARTS["url"] | {"index": 0}
    business.send("template", template_content("welcome", "42", more=[button]))

    content = sandbox.accepted()[0]["content"]
    assert content["body"] == "*42* is your verification code."
    assert content["buttons"][0]["code"] == "42"


def test_a_refused_edit_changes_nothing(business):
    template_id = business.account.templates[0]["id"]

    assert business.post(template_id, components=[BODY]).json()["success"]
    assert not business.post(template_id, components=[BODY | {"text": "{{1}}"}]).ok
    assert not business.post(template_id, category="UTILITY").ok

    assert business.get(template_id).json()["components"] == [BODY]


def test_deleting_takes_one_language_by_id_or_all_by_name(sandbox):
    languages = [template("hi", "Hello.", language=code) for code in ("en", "fr", "de")]
    business = Business(sandbox, templates=languages)
    path = f"{business.waba_id}/message_templates"

    def left_after_deleting(**query):
        business.request("DELETE", path, params=query)
        return [item["language"] for item in business.get(path).json()["data"]]

    assert left_after_deleting(name="hi", hsm_id=business.account.templates[0]["id"]) == [
        "fr",
        "de",
    ]
    assert left_after_deleting(name="hi") == []


def test_each_change_of_a_template_has_its_webhook(sandbox, business):
    sandbox.change_template(
        business.waba_id, "order_update", category="MARKETING", quality="RED", status="PAUSED"
    )

    values = {change["field"]: change["value"] for change in business.changes()}
    assert values["template_category_update"]["previous_category"] == "UTILITY"
    assert values["message_template_quality_update"]["new_quality_score"] == "RED"
    assert values["message_template_status_update"]["event"] == "PAUSED"
