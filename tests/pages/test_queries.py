import re
from collections import Counter

from django.contrib import admin
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from apps.tenants.models import User
from tests.pages.catalogue import add_what_the_demo_lacks, dashboard_paths
from tests.support.accounts import staff_client
from tests.support.api import Api

MOST_QUERIES, MOST_FOR_A_CONVERSATION, MOST_REPEATS = 17, 33, 3


def shapes_of_queries(client, path):
    with CaptureQueriesContext(connection) as queries:
        assert client.get(path).status_code == 200, path
    return Counter(re.sub(r"'[^']*'|\d+", "", query["sql"]) for query in queries)


def test_no_page_or_admin_list_asks_once_for_each_row(load_demo, receiver):
    demo, owner, staff = load_demo(), Client(), staff_client("root@example.com", is_superuser=True)
    add_what_the_demo_lacks(Api(demo["api_key"]), webhook_url=receiver.url)
    owner.force_login(User.objects.get(email=demo["email"]))
    visits = dict.fromkeys(dashboard_paths(owner, demo["tenant_id"]), owner)
    for meta in (model._meta for model in admin.site._registry):
        visits[reverse(f"admin:{meta.app_label}_{meta.model_name}_changelist")] = staff

    greedy = {}
    for path, client in visits.items():
        shapes = shapes_of_queries(client, path)
        most = MOST_FOR_A_CONVERSATION if path.startswith("/inbox/") else MOST_QUERIES
        if shapes.total() > most or max(shapes.values()) > MOST_REPEATS:
            greedy[path] = shapes.total(), shapes.most_common(1)

    assert greedy == {}
