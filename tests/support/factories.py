"""People, made directly. Whatever has an API route is made through it instead."""

import factory
from allauth.account.models import EmailAddress
from allauth.mfa.totp.internal.auth import TOTP
from django.contrib.auth.models import Group
from factory.django import DjangoModelFactory, Password

from apps.tenants.models import Membership, User

PASSWORD = "correct horse battery"
TOTP_SECRET = "JBSWY3DPEHPK3PXP"


class ConfirmedAddressFactory(DjangoModelFactory):
    class Meta:
        model = EmailAddress

    email = factory.SelfAttribute("user.email")
    primary = verified = True


class UserFactory(DjangoModelFactory):
    """Somebody who can sign in with PASSWORD."""

    class Meta:
        model = User
        skip_postgeneration_save = True

    email = factory.Sequence("user{}@example.com".format)
    password = Password(PASSWORD)
    address = factory.RelatedFactory(ConfirmedAddressFactory, "user")


class StaffFactory(UserFactory):
    """With a second factor of TOTP_SECRET, and in the `groups` of these names."""

    is_staff = True

    @factory.post_generation
    def groups(self, create, names):
        self.groups.set(Group.objects.get(name=name) for name in names or ())

    @factory.post_generation
    def second_factor(self, create, secret):
        TOTP.activate(self, secret or TOTP_SECRET)


class MembershipFactory(DjangoModelFactory):
    class Meta:
        model = Membership

    user = factory.SubFactory(UserFactory)
    role = "owner"
