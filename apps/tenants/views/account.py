"""The account pages that allauth does not provide."""

from allauth.usersessions.models import UserSession
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from apps.tenants.forms import ProfileForm
from apps.tenants.pages import PageRequest


@login_required
def profile(request: PageRequest) -> HttpResponse:
    form = ProfileForm(request.POST or None, instance=request.user)
    if form.is_valid():
        form.save(commit=False).save(update_fields=form.changed_data)
        messages.success(request, _("Profile saved."))
        return redirect("tenants-profile")
    return render(request, "tenants/profile.html", {"form": form})


@require_POST
@login_required
def sign_out_device(request: PageRequest, id: int) -> HttpResponse:
    get_object_or_404(UserSession, id=id, user=request.user).end()
    messages.success(request, _("That device is signed out."))
    return redirect("usersessions_list")


def admin_sign_in(request: PageRequest) -> HttpResponse:
    """Replaces the admin's login form, which has no throttling or TOTP."""
    if request.user.is_anonymous:
        return redirect_to_login(request.GET.get("next", "/admin/"))
    if not request.user.is_staff:
        raise PermissionDenied
    return redirect("admin:index")
