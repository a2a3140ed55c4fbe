from django.test import Client
from django.test.client import MULTIPART_CONTENT, ClientHandler

# A new client would otherwise set all the middleware up again.
_HANDLER = ClientHandler(enforce_csrf_checks=False)


class Api:
    """The REST API as a program sees it. Paths are relative to its root."""

    def __init__(self, key, root="/api/v1"):
        self.key = key
        self.root = root

    def request(self, method, path, body=None, *, headers=None, **options):
        client = Client(headers={"Authorization": f"Bearer {self.key}"} if self.key else {})
        client.handler = _HANDLER
        if method != "get":
            options.setdefault("content_type", "application/json")
        url = path if path.startswith("http") else self.root + path
        return getattr(client, method)(url, body, headers=headers, **options)

    def get(self, path, **query):
        return self.request("get", path, query)

    def post(self, path, body=None, **options):
        return self.request("post", path, {} if body is None else body, **options)

    def upload(self, path, form, **options):
        return self.request("post", path, form, content_type=MULTIPART_CONTENT, **options)

    def put(self, path, body):
        return self.request("put", path, body)

    def patch(self, path, body):
        return self.request("patch", path, body)

    def delete(self, path):
        return self.request("delete", path, "")


def ok(response):
    """The JSON of a response that must have succeeded."""
    assert response.status_code < 300, (response.status_code, response.content)
    return response.json() if response.content else None


def refusal(response):
    """A refused response as (status, code)."""
    return response.status_code, response.json()["error"]["code"]
