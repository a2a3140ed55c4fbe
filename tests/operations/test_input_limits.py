import io

import pytest
from django.core.handlers.wsgi import WSGIHandler
from django.test import RequestFactory

from tests.support.api import refusal


class Unsent(io.BytesIO):
    def read(self, *args):
        raise AssertionError("The body was read.")


@pytest.mark.parametrize(
    ("path", "accept", "words"),
    [
        ("/api/v1/media", "*/*", b'"code": "too_large"'),
        ("/api/v1/imports", "*/*", b"The file is over 100 MB."),
        ("/accounts/login/", "text/html", b"No file may be over 100 MB."),
    ],
)
def test_an_oversized_upload_is_refused_unread(acme, path, accept, words):
    request = RequestFactory().post(
        path, headers={"Authorization": f"Bearer {acme.api.key}", "Accept": accept}
    )
    environ = request.environ | {"CONTENT_LENGTH": str(102 * 2**20), "wsgi.input": Unsent()}
    response = WSGIHandler()(environ, lambda *_: None)
    assert response.status_code == 413
    assert words in response.content


def test_json_is_refused_by_size_and_by_depth(acme):
    large = '{"text": "%s"}' % ("x" * 10 * 2**20)
    assert refusal(acme.api.post("/messages", large)) == (413, "too_large")
    for depth in (33, 100_000):
        response = acme.api.post("/messages", '{"a":' * depth + "1" + "}" * depth)
        assert refusal(response) == (400, "invalid_request")
        assert b"nested" in response.content or b"depth" in response.content
