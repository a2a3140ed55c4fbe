from django.urls import path

from apps.whatsapp.api import accounts, staff, templates

api_patterns = [
    path("numbers", accounts.Numbers.as_view()),
    path("numbers/<slug:phone_number_id>", accounts.OneNumber.as_view()),
    path("numbers/<slug:phone_number_id>/register", accounts.RegisterNumber.as_view()),
    path("numbers/<slug:phone_number_id>/resume", accounts.ResumeNumber.as_view()),
    path("wabas", accounts.Wabas.as_view()),
    path("wabas/<slug:waba_id>", accounts.OneWaba.as_view()),
    path("wabas/<slug:waba_id>/resume", accounts.ResumeWaba.as_view()),
    path("wabas/<slug:waba_id>/sync", accounts.SyncWaba.as_view()),
    path("embedded-signup", accounts.Signup.as_view()),
    path("templates", templates.Templates.as_view()),
]

staff_api_patterns = [
    path("meta-apps", staff.MetaApps.as_view()),
    path("wabas", staff.Wabas.as_view()),
    path("wabas/<slug:waba_id>", staff.OneWaba.as_view()),
    path("wabas/<slug:waba_id>/resume", staff.ResumeWaba.as_view()),
    path("wabas/<slug:waba_id>/sync", staff.SyncWaba.as_view()),
    path("numbers", staff.Numbers.as_view()),
    path("numbers/<slug:phone_number_id>", staff.OneNumber.as_view()),
    path("numbers/<slug:phone_number_id>/resume", staff.ResumeNumber.as_view()),
]
