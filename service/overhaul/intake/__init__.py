"""Bytes to rows to events. Nothing here knows a database."""
