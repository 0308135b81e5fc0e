"""Fitting a policy to people's fixations, and the weights of the `imitation` agent."""
