"""Python imports this in each of the hundreds of processes that the tests start.

One that loads torch would spend a third of its start and exit on collecting garbage among the objects of its modules.
"""

import atexit
import gc

gc.set_threshold(50_000)
atexit.register(gc.freeze)
