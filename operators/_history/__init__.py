"""Past events, indexed by time and by node."""
