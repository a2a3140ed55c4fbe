"""Contacts, consent and imports."""
