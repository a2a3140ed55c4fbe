import re
import time

from allauth.mfa.totp.internal import auth
from django.contrib.auth.models import Group
from django.test import Client

from apps.tenants.models import User
from tests.support.company import PASSWORD

TOTP_SECRET = "JBSWY3DPEHPK3PXP"


def staff_client(email, *, groups=(), **fields):
    """A test client signed in as a new member of staff, who has a second factor."""
    user = User.objects.create_verified_user(email, PASSWORD, is_staff=True, **fields)
    user.groups.set(Group.objects.get(name=name) for name in groups)
    auth.TOTP.activate(user, TOTP_SECRET)
    client = Client()
    client.force_login(user)
    return client


def totp_code(secret=TOTP_SECRET):
    return auth.format_hotp_value(auth.hotp_value(secret, int(time.time()) // 30))


def link_in(email):
    """The path of the first link in an email."""
    return re.search(r"https?://[^/\s]+(/\S+)", email.body)[1]
