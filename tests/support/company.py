from django.test import Client

from apps.core.scope import system_scope, tenant_scope
from apps.tenants.models import Tenant, User
from tests.support.api import Api, ok
from tests.support.factories import MembershipFactory


class Company:
    """A tenant opened through the staff API, with an API key that has every scope."""

    def __init__(self, staff, name, **fields):
        self.staff = staff
        self.id = ok(staff.post("/tenants", {"name": name, **fields}))["id"]
        self.api = self.new_api()
        with system_scope():
            self.tenant = Tenant.objects.get(id=self.id)
        self._top_ups = 0

    def new_api(self, **fields):
        answer = self.staff.post(f"/tenants/{self.id}/api-keys", {"name": "Tests", **fields})
        return Api(ok(answer)["key"])

    def scope(self):
        return tenant_scope(self.tenant.id)

    def top_up(self, amount):
        self._top_ups += 1
        body = {"amount": amount, "reference": f"payment-{self.id}-{self._top_ups}"}
        return ok(self.staff.post(f"/tenants/{self.id}/top-ups", body))

    def set_pool(self, **fields):
        return ok(self.staff.patch(f"/tenants/{self.id}/pool", fields))

    def balance(self):
        return ok(self.api.get("/balance"))

    def member(self, role="owner"):
        """The user with this role, created on first use."""
        email = f"{role}-{self.id[-6:]}@example.com"
        if user := User.objects.filter(email=email).first():
            return user
        with system_scope():
            return MembershipFactory(tenant=self.tenant, role=role, user__email=email).user

    def dashboard(self, role="owner"):
        """A test client signed in as that member."""
        client = Client()
        client.force_login(self.member(role))
        return client
