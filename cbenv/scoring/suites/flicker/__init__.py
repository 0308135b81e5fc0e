"""Suites that time the search for a change."""
