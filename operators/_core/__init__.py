"""The data model and the tools that every operator shares."""
