"""The HTML report, and the pictures that suites draw for it."""
