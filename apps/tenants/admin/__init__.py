from apps.tenants.admin import site, tenants, users

__all__ = ["site", "tenants", "users"]
