"""The HTTP service: API, metrics and dashboard."""
