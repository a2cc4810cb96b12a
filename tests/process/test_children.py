import asyncio
import multiprocessing
import os
import signal
from contextlib import closing

import pytest

from overhaul.api import tasks
from overhaul.jobs.children import Children, InterruptedWorkError, Limit
from overhaul.jobs.work import Work
from overhaul.settings import Settings
from overhaul.store.receipts import Answer
from tests.support.server import until


def test_work_that_comes_after_the_close_is_turned_away_and_not_told_to_try_again():
    children = Children(tasks.perform, Settings(), Limit(1, ""))
    children.close()
    with pytest.raises(InterruptedWorkError):
        asyncio.run(children.run(Work("fit", {})))


def own_id(*_):
    return Answer(200, str(os.getpid()), {})


def test_a_child_is_used_again_and_one_that_died_while_idle_fails_no_work():
    with closing(Children(own_id, Settings(), Limit(60, ""))) as children:
        first, again = (asyncio.run(children.run(Work("id", {}))) for _ in range(2))
        assert first == again
        os.kill(int(first.body), signal.SIGKILL)
        until(lambda: int(first.body) not in [child.pid for child in multiprocessing.active_children()])
        after = asyncio.run(children.run(Work("id", {})))
        assert after.succeeded
        assert after != first
