"""The one table of who may do what, for pages and the API alike."""

from collections.abc import Collection
from enum import StrEnum, auto

from django.db import models
from django.utils.translation import gettext_lazy as _


class Role(models.TextChoices):
    OWNER = "owner", _("Owner")
    ADMIN = "admin", _("Admin")
    SUPERVISOR = "supervisor", _("Supervisor")
    AGENT = "agent", _("Agent")
    MEMBER = "member", _("Member")


class Scope(models.TextChoices):
    SEND = "send", _("Send")
    READ = "read", _("Read")
    MANAGE = "manage", _("Manage")


class Permission(StrEnum):
    READ = auto()  # messages, contacts, templates, campaigns, balance and usage
    SEND = auto()  # messages, media and the inbox
    CAMPAIGNS = auto()
    CONTACTS = auto()
    TEMPLATES = auto()
    EXPORT_BILLING = auto()
    KEYS = auto()
    ADMINISTER = auto()  # numbers, webhooks, the team, top-ups and the company's settings


_ADMINS = frozenset({Role.OWNER, Role.ADMIN})
_SUPERVISORS = _ADMINS | {Role.SUPERVISOR}

# For each permission: the roles that have it, and the scope that gives it to an API key.
TABLE: dict[Permission, tuple[frozenset[Role], Scope]] = {
    Permission.READ: (frozenset(Role), Scope.READ),
    Permission.SEND: (_SUPERVISORS | {Role.AGENT}, Scope.SEND),
    Permission.CAMPAIGNS: (_SUPERVISORS, Scope.MANAGE),
    Permission.CONTACTS: (_SUPERVISORS, Scope.MANAGE),
    Permission.TEMPLATES: (_SUPERVISORS, Scope.MANAGE),
    Permission.EXPORT_BILLING: (_ADMINS, Scope.READ),
    Permission.KEYS: (_ADMINS, Scope.MANAGE),
    Permission.ADMINISTER: (_ADMINS, Scope.MANAGE),
}


def permissions_of_role(role: str) -> frozenset[Permission]:
    return frozenset(permission for permission, (roles, _) in TABLE.items() if role in roles)


def permissions_of_scopes(scopes: Collection[str]) -> frozenset[Permission]:
    return frozenset(permission for permission, (_, scope) in TABLE.items() if scope in scopes)
