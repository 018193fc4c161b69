"""Stripe. Only `client` and what imports it load the SDK; the webhook never does."""
