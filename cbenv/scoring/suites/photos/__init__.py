"""Suites that set maps and scanpaths on photos beside people's."""
