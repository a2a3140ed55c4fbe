from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

from django.template.loader import render_to_string
from django_stubs_ext import StrOrPromise
from unfold.decorators import display


def status_column(
    description: StrOrPromise, tones: Mapping[str, str]
) -> Callable[[Callable[..., tuple[str, Any]]], Any]:
    """Shows a method's (status, text) as a badge, in a list and on a row's own page.

    unfold's `display(label=...)` works only in lists, and only for a status that has a colour.
    """

    def decorate(method: Callable[..., tuple[str, Any]]) -> Any:
        @wraps(method)
        def badge(admin: object, row: object) -> str:
            status, text = method(admin, row)
            context = {"text": text, "type": tones.get(status)}
            return render_to_string("unfold/helpers/label.html", context)

        return display(badge, description=description)

    return decorate
