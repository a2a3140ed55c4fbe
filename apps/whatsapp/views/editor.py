"""The template editor's form, which converts between flat fields and Meta's components."""

import json
from typing import Any
from uuid import UUID

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.core import json_utils
from apps.core.errors import ServiceError
from apps.core.json_utils import Json
from apps.whatsapp.lookup import wabas_of
from apps.whatsapp.media import formats
from apps.whatsapp.media.library import media_of, store_upload
from apps.whatsapp.models import Media, Template
from apps.whatsapp.templates.definition import SAMPLE_TYPES, Definition
from apps.whatsapp.templates.layout import MAX_LENGTH, MEDIA_HEADERS, Button, Layout, Text
from apps.whatsapp.templates.names import MAX_OWN_NAME_LENGTH
from apps.whatsapp.templates.rules import MAX_BUTTONS, MAX_LABEL_LENGTH
from apps.whatsapp.templates.variables import key_of, variables_of

EXAMPLE = "example_"
SAMPLES_OFFERED = 100
_SAMPLE_TYPES = [name for names in SAMPLE_TYPES.values() for name in names]
HEADERS = [
    ("", _("None")),
    ("text", _("Text")),
    ("image", _("Image")),
    ("video", _("Video")),
    ("document", _("Document")),
    ("location", _("Location")),
]
BUTTONS = [
    ("", _("None")),
    ("quick_reply", _("Quick reply")),
    ("url", _("Open a link")),
    ("phone_number", _("Call")),
    ("copy_code", _("Copy an offer code")),
]


def optional(label: Any, max_length: int, **options: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=max_length, required=False, **options)


def account_choices(tenant_id: UUID) -> list[tuple[str, Any]]:
    """The shared WABAs are one choice, since a template goes to them all."""
    wabas = list(wabas_of(tenant_id).order_by("id"))
    shared = [(waba.meta_id, _("Shared numbers")) for waba in wabas if waba.shared]
    own = [(waba.meta_id, f"{waba} ({waba.meta_id})") for waba in wabas if not waba.shared]
    return [*own, *shared[:1]]


def fits_editor(template: Template) -> bool:
    """Whether the form has a field for each part, so that saving it would lose nothing."""
    components = Definition.of(template).components
    layout = Layout.of(components)
    buttons = [button for part in components for button in json_utils.objects(part, "buttons")]
    return (
        not layout.others
        and layout.header_type in dict(HEADERS)
        and all(button.type in (*dict(BUTTONS), "otp") for button in layout.buttons)
        and all(json_utils.constant(button, "otp_type") in ("", "COPY_CODE") for button in buttons)
    )


class EditorForm(forms.Form):
    name = forms.CharField(
        label=_("Name"),
        max_length=MAX_OWN_NAME_LENGTH,
        help_text=_("Lower-case letters, digits and underscores, as in order_shipped."),
    )
    language = forms.CharField(
        label=_("Language"), max_length=16, initial="en", help_text=_("Such as en, hi or pt_BR.")
    )
    category = forms.ChoiceField(
        label=_("Category"),
        choices=Template.Category.choices,
        help_text=_("It sets the price. Meta may change it."),
    )
    waba_id = forms.ChoiceField(label=_("Submit to"), required=False)
    header_type = forms.ChoiceField(label=_("Header"), choices=HEADERS, required=False)
    header = optional(_("Header text"), MAX_LENGTH["header"])
    sample = forms.ChoiceField(
        label=_("Sample file"),
        required=False,
        help_text=_("One of your uploads, for Meta's reviewers. Each message brings its own."),
    )
    sample_file = forms.FileField(
        label=_("Or upload one"),
        required=False,
        help_text=_("A JPEG or PNG image, an MP4 video or a PDF document."),
        widget=forms.FileInput({"accept": ",".join(_SAMPLE_TYPES)}),
    )
    body = optional(
        _("Body"),
        # A browser sends each line break as two characters.
        2 * MAX_LENGTH["body"],
        widget=forms.Textarea({"rows": 6, "dir": "auto"}),
        help_text=_(
            "Variables are {{1}}, {{2}} or {{first_name}}. Style with *bold* and _italic_."
        ),
    )
    footer = optional(_("Footer"), MAX_LENGTH["footer"])
    warn = forms.BooleanField(label=_("Tell people not to share the code"), required=False)
    minutes = forms.IntegerField(
        label=_("Minutes until the code expires"), required=False, min_value=1, max_value=90
    )
    code_label = optional(_("Button label"), MAX_LABEL_LENGTH)
    ttl_seconds = forms.IntegerField(
        label=_("Time to live in seconds"),
        required=False,
        min_value=1,
        help_text=_("How long Meta tries to deliver it. Leave it empty for Meta's default."),
    )

    def __init__(
        self, data: Any, files: Any = None, *, tenant_id: UUID, template: Template | None = None
    ) -> None:
        initial = _initial(template) if template else {}
        stored = {name: _as_typed(value) for name, value in initial.items()}
        super().__init__(data and _with_others_changes(data, stored), files, initial=initial)
        self.opened_with = json.dumps(stored)
        self._tenant_id = tenant_id
        uploads = media_of(tenant_id, source=Media.Source.UPLOAD).filter(
            mime_type__in=_SAMPLE_TYPES
        )
        self.samples = {str(each.id): each for each in uploads.order_by("-id")[:SAMPLES_OFFERED]}
        if template and template.sample:
            self.samples[str(template.sample.id)] = template.sample
        self._offer_samples()
        self._offer("waba_id", account_choices(tenant_id))
        for index in range(MAX_BUTTONS):
            label = _("Button %(number)d") % {"number": index + 1}
            self.fields |= {
                f"button_{index}": forms.ChoiceField(label=label, choices=BUTTONS, required=False),
                f"label_{index}": optional(_("Label"), MAX_LABEL_LENGTH),
                f"target_{index}": optional(_("Link or phone number"), 2000),
            }
        for variable in variables_of(self.as_template()):
            if variable.kind == "text" and not self.is_code:
                self.fields[EXAMPLE + variable.key] = optional(variable.label, 200)

    @property
    def is_code(self) -> bool:
        return self._value("category") == Template.Category.AUTHENTICATION

    @property
    def button_rows(self) -> list[list[forms.BoundField]]:
        names = ("button", "label", "target")
        return [[self[f"{name}_{index}"] for name in names] for index in range(MAX_BUTTONS)]

    @property
    def examples(self) -> list[forms.BoundField]:
        return [self[name] for name in self.fields if name.startswith(EXAMPLE)]

    @property
    def examples_changed(self) -> bool:
        """Whether the text's variables no longer match the example fields on the page."""
        shown = [name for name in self.data if name.startswith(EXAMPLE)]
        return shown != [field.name for field in self.examples]

    def store_sample_file(self) -> None:
        """Make an uploaded file the chosen sample, so that it is kept if other fields are wrong."""
        self.is_valid()
        kind = self._value("header_type")
        if kind not in MEDIA_HEADERS or not (file := self.cleaned_data.get("sample_file")):
            return
        try:
            media = store_upload(tenant_id=self._tenant_id, file=file)
        except ServiceError as refusal:
            self.add_error("sample_file", refusal.page_message)
            return
        self.samples = {str(media.id): media, **self.samples}
        self.data = {**dict(self.data.items()), "sample": str(media.id)}
        self._offer_samples()

    def as_template(self) -> Template:
        """An unsaved, unvalidated template built from the current input, for the preview."""
        sample = self.samples.get(self._value("sample"))
        return Template(components=self._components(), sample=sample)

    def definition(self) -> Definition:
        names = ("name", "language", "category", "ttl_seconds")
        return Definition(
            components=self._components(),
            sample=self.samples.get(self._value("sample")),
            **{name: self.cleaned_data[name] for name in names},
        )

    def relocated(self, refusal: ServiceError) -> ServiceError:
        """Return the error with each component path replaced by the matching form field's name."""
        fields = {self._field_of(path): problems for path, problems in refusal.fields.items()}
        return ServiceError(refusal.message, fields=fields)

    def _offer_samples(self) -> None:
        self._offer("sample", [("", _("None")), *map(_sample_choice, self.samples.values())])

    def _offer(self, name: str, choices: list[tuple[str, Any]]) -> None:
        self.fields[name].choices = choices  # type: ignore[attr-defined]

    def _value(self, name: str) -> str:
        value = (self.data if self.is_bound else self.initial).get(name)
        return str(value or "").replace("\r\n", "\n").strip()[: 2 * MAX_LENGTH["body"]]

    def _rows(self) -> list[int]:
        return [index for index in range(MAX_BUTTONS) if self._value(f"button_{index}")]

    def _components(self) -> list[Json]:
        if self.is_code:
            return self._code_components()
        components = []
        if (kind := self._value("header_type")) == "text":
            components.append({"format": "TEXT", **self._text("header")})
        elif kind:
            components.append({"type": "HEADER", "format": kind.upper()})
        components.append(self._text("body"))
        if footer := self._value("footer"):
            components.append({"type": "FOOTER", "text": footer})
        if buttons := [self._button(row, position) for position, row in enumerate(self._rows())]:
            components.append({"type": "BUTTONS", "buttons": buttons})
        return components

    def _code_components(self) -> list[Json]:
        button = {"type": "OTP", "otp_type": "COPY_CODE"}
        if label := self._value("code_label"):
            button["text"] = label
        minutes = json_utils.integer(self._value("minutes"))
        return [
            {"type": "BODY", "add_security_recommendation": bool(self._value("warn"))},
            *([{"type": "FOOTER", "code_expiration_minutes": minutes}] if minutes else []),
            {"type": "BUTTONS", "buttons": [button]},
        ]

    def _text(self, place: str) -> Json:
        component: Json = {"type": place.upper(), "text": self._value(place)}
        text = Text.of(component, place)
        examples = {name: self._value(EXAMPLE + key_of(place, name)) for name in text.variables}
        if text.named:
            pairs = [{"param_name": name, "example": value} for name, value in examples.items()]
            component["example"] = {f"{place}_text_named_params": pairs}
        elif values := list(examples.values()):
            component["example"] = {f"{place}_text": [values] if place == "body" else values}
        return component

    def _button(self, row: int, position: int) -> Json:
        kind, target = self._value(f"button_{row}"), self._value(f"target_{row}")
        example = self._value(f"{EXAMPLE}button.{position}")
        if kind == "copy_code":
            return {"type": "COPY_CODE", "example": example}
        button: Json = {"type": kind.upper(), "text": self._value(f"label_{row}")}
        if kind == "phone_number":
            button[kind] = "".join(each for each in target if each not in " -()")
        elif kind == "url":
            button[kind] = target
            if (link := Button.of(button)).needs_value:
                button["example"] = [link.link_start + link.link_end(example)]
        return button

    def _field_of(self, path: str) -> str:
        match path.split("."):
            case ["components", _, "buttons", position, key] if not self.is_code:
                row = self._rows()[int(position)]
                names = {"text": f"label_{row}", "example": f"{EXAMPLE}button.{position}"}
                return names.get(key, f"target_{row}")
            case ["components", _, "buttons"]:
                return f"button_{self._rows()[-1]}"
            case ["components", _, "example"]:
                return next(
                    (each.name for each in self.examples if not self._value(each.name)), path
                )
            case ["components", index, "text"]:
                return self._components()[int(index)]["type"].lower()
        return path


def _with_others_changes(data: Any, stored: dict[str, str]) -> Any:
    """Merge concurrent edits: a field that this user did not change takes the stored value."""
    try:
        opened = dict(json.loads(data["opened_with"]))
    except (KeyError, TypeError, ValueError):
        return data
    merged = data.copy()
    for name in opened.keys() | stored.keys():
        was, now = opened.get(name, ""), stored.get(name, "")
        if was != now and _as_typed(data.get(name)) == was:
            merged[name] = now
    return merged


def _as_typed(value: Any) -> str:
    return "on" if value is True else str(value or "").replace("\r\n", "\n").strip()


def _sample_choice(media: Media) -> tuple[str, str]:
    return str(media.id), f"{media.filename or media.id} ({formats.kind_of(media.mime_type)})"


def _initial(template: Template) -> dict[str, Any]:
    definition = Definition.of(template)
    layout = Layout.of(definition.components)
    initial = {
        name: getattr(definition, name) for name in ("name", "language", "category", "ttl_seconds")
    }
    if template.category == Template.Category.AUTHENTICATION:
        options = {key: value for part in definition.components for key, value in part.items()}
        return initial | {
            "warn": options.get("add_security_recommendation"),
            "minutes": options.get("code_expiration_minutes"),
            "code_label": layout.buttons[0].text if layout.buttons else "",
        }
    for index, button in enumerate(layout.buttons):
        initial[f"button_{index}"], initial[f"label_{index}"] = button.type, button.text
        initial[f"target_{index}"] = button.url or button.phone_number
    return initial | {
        "header_type": layout.header_type,
        "header": layout.header.text,
        "sample": template.sample_id if layout.header_type in MEDIA_HEADERS else None,
        "body": layout.body.text,
        "footer": layout.footer,
        **{EXAMPLE + variable.key: variable.example for variable in variables_of(template)},
    }
