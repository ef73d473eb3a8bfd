"""Warranty data: shipments, and returns by period."""
