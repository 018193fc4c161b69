"""Subscription billing for Supabase apps."""
