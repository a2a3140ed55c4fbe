"""Demo data, made through the same services as real data. Loading it again adds nothing."""

import secrets
from decimal import Decimal

from django.utils import timezone

from apps.core.scope import system_scope
from apps.local.demo_account import connect_sandbox
from apps.local.folder import DataFolder
from apps.pools.funding import top_up
from apps.tenants.audit import SYSTEM
from apps.tenants.keys import create_key
from apps.tenants.models import Membership, Tenant, User
from apps.tenants.opening import open_tenant
from apps.tenants.permissions import Role
from apps.tenants.team import add_member

COMPANY = "Marigold Market"
FUNDS = Decimal("100")
OWNER_EMAIL = "owner@example.com"
STAFF_EMAIL = "staff@example.com"


def load_demo(*, folder: DataFolder, sandbox_url: str | None, webhook_origin: str) -> None:
    """Make what is missing, and write demo.json. Without a sandbox, the tenant gets no number."""
    details = folder.read_demo()
    details.pop("sandbox_url", None)
    with system_scope():
        tenant = Tenant.objects.filter(id=details["tenant_id"]).first() if details else None
        if tenant is None:
            tenant = _find_company() or _open_company()
            details = _issue_logins(tenant)
        # Before the commit, so that no login exists whose password was not written down.
        folder.write_demo(details)
    if sandbox_url:
        connect_sandbox(tenant=tenant, sandbox_url=sandbox_url, webhook_origin=webhook_origin)
        folder.write_demo(details | {"sandbox_url": sandbox_url})


def _find_company() -> Tenant | None:
    """The tenant outlives a deleted demo.json, and then needs only new logins."""
    membership = Membership.objects.filter(user__email=OWNER_EMAIL).order_by("id").first()
    return membership.tenant if membership else None


def _open_company() -> Tenant:
    tenant = open_tenant(name=COMPANY, actor=SYSTEM)
    top_up(tenant_id=tenant.id, amount=FUNDS, reference="demo", actor=SYSTEM, now=timezone.now())
    owner = _user(OWNER_EMAIL, "Demo owner")
    add_member(tenant_id=tenant.id, user=owner, role=Role.OWNER, actor=SYSTEM)
    return tenant


def _issue_logins(tenant: Tenant) -> dict[str, str]:
    staff = _user(STAFF_EMAIL, "Demo staff")
    staff.is_staff = staff.is_superuser = True
    _, api_key = create_key(tenant_id=tenant.id, name="Demo", actor=SYSTEM)
    return {
        "email": OWNER_EMAIL,
        "password": _save_with_new_password(User.objects.get(email=OWNER_EMAIL)),
        "api_key": api_key,
        "staff_email": STAFF_EMAIL,
        "staff_password": _save_with_new_password(staff),
        "tenant_id": str(tenant.id),
    }


def _user(email: str, name: str) -> User:
    known = User.objects.filter(email=email).first()
    return known or User.objects.create_verified_user(email, None, name=name)


def _save_with_new_password(user: User) -> str:
    password = secrets.token_hex(8)
    user.set_password(password)
    user.save()
    return password
