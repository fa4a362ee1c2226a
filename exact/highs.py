"""Running HiGHS apart from its other users in the process.

It keeps one scheduler for each thread, and refuses to run if that was made for another number of threads.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from nestsched.compiled.arrays import Floats


def run_and_release(solver: Any) -> None:
    """For a thread of our own. A scheduler that outlives its thread can deadlock on Windows."""
    try:
        solver.run()
    finally:
        solver.resetGlobalScheduler(False)


def optimal_duals(solver: Any) -> Floats | None:
    """Solve an LP. None unless it ends at an optimum."""
    import highspy

    with ThreadPoolExecutor(1) as own_thread:
        own_thread.submit(run_and_release, solver).result()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return np.array(solver.getSolution().row_dual)
