"""Compact indexes of events, which answer from their compressed form."""
