"""The default retina's numbers, which a task's signature needs before the retina's kernels are loaded."""

RETINA_SIZE = (84, 84)
BETA = 0.02
NOISE = (4.0, 0.2)
