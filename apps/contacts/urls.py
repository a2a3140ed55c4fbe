from django.urls import path

from apps.contacts.api import contacts

api_patterns = [path("contacts", contacts.Contacts.as_view())]
