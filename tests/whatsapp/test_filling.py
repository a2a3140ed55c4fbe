import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.core.errors import InvalidRequest
from apps.whatsapp.models import Template
from apps.whatsapp.templates.definition import Definition
from apps.whatsapp.templates.filling import check_values, render
from apps.whatsapp.templates.variables import build_components, variables_of
from tests.support.sandbox import OTP_BUTTON

LINK = {"type": "URL", "text": "Track", "url": "https://shop.example/{{1}}", "example": ["7"]}
SHIPPED = Template(
    category="UTILITY",
    components=[
        {"type": "HEADER", "format": "IMAGE"},
        {"type": "BODY", "text": "Hi {{name}}, order {{order}} has left, {{name}}."},
        {"type": "BUTTONS", "buttons": [LINK, {"type": "QUICK_REPLY", "text": "Thanks"}]},
    ],
)
VALUES = {"header": "https://shop.example/a.png", "name": "Asha", "order": "42", "button.0": "42"}
OFFER = Template(components=[{"type": "body", "text": "Save {{2}}, {{1}}!"}])


def wrong_field(check, *arguments):
    with pytest.raises(InvalidRequest) as refused:
        check(*arguments)
    [field] = refused.value.fields
    return field.removeprefix("template.")


def body(*texts):
    return [{"type": "BODY", "parameters": [{"type": "TEXT", "text": text} for text in texts]}]


def test_named_values_a_header_and_a_link_are_filled_in():
    shown = render(SHIPPED, check_values(SHIPPED, build_components(SHIPPED, VALUES)))

    assert [variable.key for variable in variables_of(SHIPPED)] == list(VALUES)
    assert shown["header"] == {"type": "image", "image": {"link": "https://shop.example/a.png"}}
    assert shown["body"] == "Hi Asha, order 42 has left, Asha."
    assert shown["buttons"][0]["url"] == "https://shop.example/42"


def test_types_come_in_either_case_and_numbers_set_the_order():
    checked = check_values(OFFER, body("Asha", "{{1}}"))

    assert (checked[0]["type"], checked[0]["parameters"][0]["type"]) == ("body", "text")
    assert render(OFFER, checked)["body"] == "Save {{1}}, Asha!"


@pytest.mark.parametrize("value", ["", "  ", "a\nb", "a\tb", "a     b", "\0", None, "x" * 1025])
def test_a_bad_value_is_named(value):
    assert wrong_field(check_values, OFFER, body("Asha", value)) == "components.0.parameters.1.text"


def test_what_is_missing_or_extra_is_named():
    header, text, button = build_components(SHIPPED, VALUES)

    assert wrong_field(check_values, SHIPPED, [text, button]) == "components"
    assert wrong_field(check_values, SHIPPED, [header, text]) == "components"
    assert wrong_field(check_values, SHIPPED, [header, *body("a", "b"), button]) == (
        "components.1.parameters.0.parameter_name"
    )
    assert wrong_field(check_values, OFFER, body("Asha")) == "components.0.parameters"
    assert wrong_field(check_values, OFFER, body("x" * 600, "y" * 600)) == "components.0.parameters"
    assert wrong_field(check_values, OFFER, [*body("a", "b"), button]) == "components.1"


def test_a_code_is_copied_to_its_button():
    parts = [
        {"type": "BODY", "text": "*{{1}}* is it."},
        {"type": "BUTTONS", "buttons": [OTP_BUTTON]},
    ]
    code = Template(category="AUTHENTICATION", components=parts)

    assert check_values(code, body("123456"))[1] == {
        "type": "button",
        "sub_type": "url",
        "index": "0",
        "parameters": [{"type": "text", "text": "123456"}],
    }
    assert wrong_field(check_values, code, body("1" * 16)) == "components.0.parameters.0.text"


def buttons(*each):
    return [{"type": "BODY", "text": "Hi."}, {"type": "BUTTONS", "buttons": list(each)}]


REPLY = {"type": "quick_reply", "text": "Yes"}


@pytest.mark.parametrize(
    ("components", "field"),
    [
        ([{"type": "FOOTER", "text": "Bye"}], "components"),
        ([{"type": "BODY", "text": "a\0"}], "components"),
        ([{"type": "BODY", "text": "{{1}} hello"}], "components.0.text"),
        ([{"type": "BODY", "text": "Hi {{1}} and {{3}}."}], "components.0.text"),
        ([{"type": "BODY", "text": "Hi {{1}} and {{name}}."}], "components.0.text"),
        ([{"type": "BODY", "text": "Hi {{first name}}."}], "components.0.text"),
        ([{"type": "BODY", "text": "Hi {{1}}."}], "components.0.example"),
        (buttons(LINK, LINK, LINK), "components.1.buttons"),
        (buttons(REPLY, LINK, REPLY), "components.1.buttons"),
        (buttons(LINK | {"url": "https://a.example/{{1}}/b"}), "components.1.buttons.0.url"),
        (buttons(REPLY | {"text": "x" * 26}), "components.1.buttons.0.text"),
    ],
)
def test_a_definition_that_meta_would_refuse_is_refused_first(components, field):
    assert wrong_field(Definition("offer", "en", "marketing", components).checked) == field


WORDS = "header body button buttons text image url otp {{1}} 0"
KEYS = "type text format parameters index sub_type image id link buttons url example cards"
JSON = st.recursive(
    st.none() | st.integers(-1, 2) | st.sampled_from(WORDS.split()),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(KEYS.split()), inner)
    ),
    max_leaves=6,
)
PARTS = st.fixed_dictionaries(
    {"type": st.sampled_from(WORDS.split())}, optional=dict.fromkeys(KEYS.split()[1:], JSON)
)


@settings(max_examples=60)
@given(st.lists(PARTS, max_size=3))
def test_any_json_is_refused_or_can_be_shown(components):
    with contextlib.suppress(InvalidRequest):
        assert render(OFFER, check_values(OFFER, [*body("a", "b"), *components]))["body"]
    with contextlib.suppress(InvalidRequest):
        checked = Definition("a", "en", "UTILITY", [*buttons(REPLY)[:1], *components]).checked()
        assert render(Template(components=checked.components), [])["body"] == "Hi."
