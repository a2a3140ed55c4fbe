import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from apps.core import group_commit
from apps.core.group_commit import GroupCommit


class Submitters:
    """A convoy whose batch "first" stands still until the road is opened."""

    def __init__(self, threads):
        self.group_commit, self.threads = GroupCommit(self.serve), threads
        self.batches, self.open = [], threading.Event()
        self.first = self.submit("first")
        until(lambda: self.batches)

    def serve(self, items):
        self.batches.append(sorted(items))
        if items == ["first"]:
            assert self.open.wait(30)
        if "bad" in items:
            raise KeyError("bad")
        return [item.upper() for item in items]

    def submit(self, item, key=None):
        return self.threads.submit(self.group_commit.submit, item, key=key)

    def queue_behind(self, *items):
        waiting = [self.submit(item) for item in items]
        until(lambda: sorted(self.group_commit._newest[None].items) == sorted(items))
        self.open.set()
        return waiting


def until(condition):
    give_up_at = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < give_up_at
        time.sleep(0.001)


@pytest.fixture
def submitters(monkeypatch):
    monkeypatch.setattr(group_commit, "WAIT_TIMEOUT_SECONDS", 30)
    with ThreadPoolExecutor(5) as threads:
        submitters = Submitters(threads)
        yield submitters
        submitters.open.set()


def test_those_who_come_meanwhile_share_a_batch_and_each_gets_its_own_result(submitters):
    waiting = submitters.queue_behind("a", "b", "c")

    assert [each.result() for each in [submitters.first, *waiting]] == ["FIRST", "A", "B", "C"]
    assert submitters.batches == [["first"], ["a", "b", "c"]]


def test_a_failure_reaches_all_of_its_batch_and_nobody_else(submitters):
    waiting = submitters.queue_behind("a", "bad")

    assert [type(each.exception()) for each in waiting] == [KeyError, KeyError]
    assert (submitters.first.result(), submitters.submit("b").result()) == ("FIRST", "B")


def test_another_lane_does_not_wait(submitters):
    assert submitters.submit("a", key="other").result(20) == "A"
    assert not submitters.first.done()


def test_a_batch_that_is_held_up_is_overtaken(submitters, monkeypatch):
    monkeypatch.setattr(group_commit, "WAIT_TIMEOUT_SECONDS", 0.01)

    assert submitters.submit("a").result(20) == "A"
    assert not submitters.first.done()
