import pytest


@pytest.fixture
def agent(shop):
    return shop.company.dashboard("agent")
