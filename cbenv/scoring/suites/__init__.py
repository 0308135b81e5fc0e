"""Our suites, one folder a family."""
