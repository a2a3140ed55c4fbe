import re
import time

from allauth.mfa.totp.internal import auth
from django.test import Client

from tests.support.factories import TOTP_SECRET, StaffFactory


def staff_client(email, **fields):
    """A test client signed in as a new member of staff, who has a second factor."""
    client = Client()
    client.force_login(StaffFactory(email=email, **fields))
    return client


def totp_code(secret=TOTP_SECRET):
    return auth.format_hotp_value(auth.hotp_value(secret, int(time.time()) // 30))


def link_in(email):
    """The path of the first link in an email."""
    return re.search(r"https?://[^/\s]+(/\S+)", email.body)[1]
