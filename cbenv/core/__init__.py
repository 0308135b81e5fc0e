"""What every other layer needs: errors, checks, the display, scanpaths and the agent's interface."""
