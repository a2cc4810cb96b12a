import pytest

from overhaul.api import tasks
from overhaul.jobs.children import Children, InterruptedWorkError, Limit
from overhaul.jobs.work import Work
from overhaul.settings import Settings


def test_work_that_comes_after_the_close_is_turned_away_and_not_told_to_try_again():
    children = Children(tasks.perform, Settings(), 1, Limit(1, ""))
    children.close()
    with pytest.raises(InterruptedWorkError):
        children.run(Work("fit", {}))
