"""Seeded stand-ins for the papers' recordings."""
