"""Fitting the policy with memory to people's next fixations."""
