"""The ways to compute reach."""
