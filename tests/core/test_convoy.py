import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from apps.core import convoy
from apps.core.convoy import Convoy


class Road:
    """A convoy whose batch "first" stands still until the road is opened."""

    def __init__(self, threads):
        self.convoy, self.threads = Convoy(self.serve), threads
        self.batches, self.open = [], threading.Event()
        self.first = self.join("first")
        until(lambda: self.batches)

    def serve(self, items):
        self.batches.append(sorted(items))
        if items == ["first"]:
            assert self.open.wait(30)
        if "bad" in items:
            raise KeyError("bad")
        return [item.upper() for item in items]

    def join(self, item, lane=None):
        return self.threads.submit(self.convoy.join, item, lane=lane)

    def queue_behind(self, *items):
        waiting = [self.join(item) for item in items]
        until(lambda: sorted(self.convoy._newest[None].items) == sorted(items))
        self.open.set()
        return waiting


def until(condition):
    give_up_at = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < give_up_at
        time.sleep(0.001)


@pytest.fixture
def road(monkeypatch):
    monkeypatch.setattr(convoy, "PATIENCE_SECONDS", 30)
    with ThreadPoolExecutor(5) as threads:
        road = Road(threads)
        yield road
        road.open.set()


def test_those_who_come_meanwhile_share_a_batch_and_each_gets_its_own_result(road):
    waiting = road.queue_behind("a", "b", "c")

    assert [each.result() for each in [road.first, *waiting]] == ["FIRST", "A", "B", "C"]
    assert road.batches == [["first"], ["a", "b", "c"]]


def test_a_failure_reaches_all_of_its_batch_and_nobody_else(road):
    waiting = road.queue_behind("a", "bad")

    assert [type(each.exception()) for each in waiting] == [KeyError, KeyError]
    assert (road.first.result(), road.join("b").result()) == ("FIRST", "B")


def test_another_lane_does_not_wait(road):
    assert road.join("a", lane="other").result(20) == "A"
    assert not road.first.done()


def test_a_batch_that_is_held_up_is_overtaken(road, monkeypatch):
    monkeypatch.setattr(convoy, "PATIENCE_SECONDS", 0.01)

    assert road.join("a").result(20) == "A"
    assert not road.first.done()
