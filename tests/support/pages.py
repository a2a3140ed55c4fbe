import html
import re

from django.utils.html import strip_tags

HTMX = {"HX-Request": "true"}


def words_on(response):
    """What a page says, without its markup."""
    assert response.status_code == 200, response.status_code
    return re.sub(r"\s+", " ", html.unescape(strip_tags(response.text.replace("<", " <"))))
