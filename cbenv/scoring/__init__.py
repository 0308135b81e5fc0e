"""Suites, the runner and the report."""
