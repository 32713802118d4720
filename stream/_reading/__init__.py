"""Turn bytes and tables into events."""
