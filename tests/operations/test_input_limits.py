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


class Endless(io.RawIOBase):
    def read(self, size):
        return b" " * size


def post_chunked(company, body, **environ):
    """As a WSGI server hands over a chunked request: a stream, and no length."""
    headers = {"Authorization": f"Bearer {company.api.key}", "Transfer-Encoding": "chunked"}
    request = RequestFactory().post("/api/v1/labels", "", "application/json", headers=headers)
    environ |= {"CONTENT_TYPE": "application/json", "CONTENT_LENGTH": "", "wsgi.input": body}
    response = WSGIHandler()(request.environ | environ, lambda *_: None)
    return response.status_code, response.content


def test_a_chunked_body_keeps_the_size_limits(acme, settings):
    decoded = {"wsgi.input_terminated": True}
    settings.UPLOAD_MAX_BYTES = 11 * 2**20
    assert post_chunked(acme, io.BytesIO(b'{"name": "vip"}'), **decoded)[0] == 201

    status, answer = post_chunked(acme, io.BytesIO(b" " * 11 * 2**20), **decoded)
    assert (status, b"over 10 MB" in answer) == (413, True)
    status, answer = post_chunked(acme, Endless(), **decoded)
    assert (status, b"over 11 MB" in answer) == (413, True)


def test_chunks_that_the_server_did_not_decode_are_refused_and_not_read_as_empty(acme):
    status, answer = post_chunked(acme, Unsent())
    assert (status, b"length_required" in answer) == (411, True)


def test_json_is_refused_by_size_and_by_depth(acme):
    large = '{"text": "%s"}' % ("x" * 10 * 2**20)
    assert refusal(acme.api.post("/messages", large)) == (413, "too_large")
    for depth in (33, 100_000):
        response = acme.api.post("/messages", '{"a":' * depth + "1" + "}" * depth)
        assert refusal(response) == (400, "invalid_request")
        assert b"nested" in response.content or b"depth" in response.content
