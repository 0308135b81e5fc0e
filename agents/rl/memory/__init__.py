"""A priority-map policy that remembers where it has looked, and what it saw there."""
