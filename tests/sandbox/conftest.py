import pytest

from tests.sandbox.business import Business
from tests.support.sandbox import Sandbox


@pytest.fixture(scope="module")
def running():
    with Sandbox() as sandbox:
        yield sandbox


@pytest.fixture
def sandbox(running):
    running.reset()
    running.add_app()
    return running


@pytest.fixture
def business(sandbox):
    return Business(sandbox)


@pytest.fixture
def chatting(sandbox, business):
    """A business whose customer has just written, which opened the window."""
    sandbox.write_in(business.number_id, "Hello", name="Asha")
    sandbox.take_webhooks()
    return business
