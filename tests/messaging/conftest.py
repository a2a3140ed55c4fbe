import pytest

from tests.support.audit import assert_books_agree


@pytest.fixture
def open_shop(open_shop):
    """Whatever a test here does, the audit must pass after it."""
    yield open_shop
    assert_books_agree()
