from apps.tenants.admin import tenants, users

__all__ = ["tenants", "users"]
