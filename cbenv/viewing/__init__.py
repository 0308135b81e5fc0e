"""Free viewing."""
