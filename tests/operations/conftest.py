import pytest
from django_redis import get_redis_connection

from tests.support.metrics import Scrape, forget_counts, get_metrics


@pytest.fixture
def scrape(db, settings):
    settings.METRICS_TOKEN = "5f1c0e7a9b3d4c2e8f6a1b0d7c9e3f52"
    forget_counts(get_redis_connection())

    def scrape():
        response = get_metrics(settings.METRICS_TOKEN)
        assert response.status_code == 200
        return Scrape(response.content.decode())

    return scrape
