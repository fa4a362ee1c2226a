import threading

import pytest

from nestsched.serving.week import ConflictError
from nestsched.serving.work import Work


def test_a_reading_is_waited_for():
    work, may_end = Work(), threading.Event()
    work.start("read", "Reading the files", None, lambda job: may_end.wait())
    threading.Timer(0.2, may_end.set).start()
    work.require_idle()
    assert not work.job.running


def test_a_search_is_not_waited_for():
    work = Work()
    work.start("solve", "A new plan", None, lambda job: job.stop.wait())
    with pytest.raises(ConflictError, match="Another job is running: A new plan"):
        work.require_idle()
    work.finish(0.0)
