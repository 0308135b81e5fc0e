"""Loading an agent, playing and recording an episode, and a person at the window."""
