"""The Graph API: routing and access in `router`, and a module for each family of endpoints."""
