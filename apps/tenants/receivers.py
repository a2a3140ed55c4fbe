from functools import partial

from django.utils.translation import gettext_lazy as _

from apps.core.navigation import Section, register
from apps.core.rotation import Progress, rotating
from apps.tenants import hooks, invitations
from apps.tenants.accounts.factors import reencrypt_factors
from apps.tenants.permissions import Permission

_developers = partial(register, section=Section.DEVELOPERS, permission=Permission.KEYS)
_developers(_("API keys"), "tenants-keys", order=10, icon="key")
_developers(_("Request log"), "tenants-requests", order=30, icon="list")
_developers(_("API docs"), "tenants-api-docs", order=40, icon="book", permission=Permission.READ)

_company = partial(register, section=Section.COMPANY, permission=Permission.ADMINISTER)
_company(_("Team"), "tenants-team", order=10, icon="team", permission=Permission.READ)
_company(_("Audit log"), "tenants-audit", order=20, icon="shield")
_company(_("Settings"), "tenants-settings", order=30, icon="settings")

hooks.admin_rights_ended.register(invitations.withdraw_sent_by)


@rotating.register
def rotate_factors() -> Progress:
    return Progress("mfa.Authenticator.data", rewritten=reencrypt_factors(), left=0)
