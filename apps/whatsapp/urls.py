from django.urls import path

from apps.whatsapp.api import accounts, media, staff, templates
from apps.whatsapp.views import media as media_pages
from apps.whatsapp.views import numbers as number_pages
from apps.whatsapp.views import templates as template_pages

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
    path("templates/sync", templates.SyncTemplates.as_view()),
    path("templates/<uuid:id>", templates.OneTemplate.as_view()),
    path("templates/<uuid:id>/preview", templates.PreviewTemplate.as_view()),
    path("templates/<uuid:id>/submit", templates.SubmitTemplate.as_view()),
    path("media", media.MediaList.as_view()),
    path("media/<uuid:id>", media.OneMedia.as_view()),
    path("media/<uuid:id>/content", media.MediaContent.as_view(), name="media-content"),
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

_ACCOUNT, _NUMBER = "numbers/accounts/<slug:waba_id>", "numbers/<slug:phone_number_id>"
_TEMPLATE = "templates/<uuid:id>"

site_patterns = [
    path("numbers", number_pages.number_list, name="whatsapp-numbers"),
    path("numbers/connect", number_pages.connect, name="whatsapp-connect"),
    path("numbers/signup", number_pages.finish_signup, name="whatsapp-signup"),
    path(_ACCOUNT, number_pages.account, name="whatsapp-account"),
    path(f"{_ACCOUNT}/sync", number_pages.sync_account, name="whatsapp-account-sync"),
    path(f"{_ACCOUNT}/resume", number_pages.resume_account, name="whatsapp-account-resume"),
    path(f"{_ACCOUNT}/disconnect", number_pages.disconnect_account, name="whatsapp-disconnect"),
    path(f"{_NUMBER}/resume", number_pages.resume_number, name="whatsapp-number-resume"),
    path(f"{_NUMBER}/register", number_pages.register_number, name="whatsapp-number-register"),
    path("templates", template_pages.template_list, name="whatsapp-templates"),
    path("templates/new", template_pages.editor, name="whatsapp-template-new"),
    path("templates/sync", template_pages.sync_templates, name="whatsapp-templates-sync"),
    path(_TEMPLATE, template_pages.template_detail, name="whatsapp-template"),
    path(f"{_TEMPLATE}/edit", template_pages.editor, name="whatsapp-template-edit"),
    path(f"{_TEMPLATE}/submit", template_pages.submit_template, name="whatsapp-template-submit"),
    path(f"{_TEMPLATE}/delete", template_pages.delete_template, name="whatsapp-template-delete"),
    path("media", media_pages.media_list, name="whatsapp-media"),
    path("media/<uuid:id>", media_pages.media_file, name="whatsapp-media-file"),
    path("media/<uuid:id>/delete", media_pages.delete_media, name="whatsapp-media-delete"),
]
