"""Pagar.me, API v5. It has no maintained Python SDK, so `client` speaks HTTP itself."""
