from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from apps.tenants.pages import CHOSEN_TENANT, Frame


@require_POST
@login_required
def switch(request: HttpRequest) -> HttpResponse:
    chosen = request.POST.get("tenant")
    if chosen not in {str(each.tenant_id) for each in Frame.of(request).memberships}:
        raise Http404
    request.session[CHOSEN_TENANT] = chosen
    return redirect("/")
