import os
from uuid import UUID

import pytest

from apps.core.ids import new_id
from tests.support.races import race

RANDOM_BITS = 2**62 - 1


def test_ids_are_version_7_and_rise_with_none_repeated_across_threads():
    runs = race(lambda _: [new_id() for _ in range(1500)], range(4))

    assert all(run == sorted(run) for run in runs)
    assert len({id.int & RANDOM_BITS for run in runs for id in run}) == 6000
    assert {id.version for run in runs for id in run} == {7}


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_does_not_repeat_its_parents_randomness():
    new_id()
    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        os.write(writer, new_id().bytes)
        os._exit(0)
    os.waitpid(child, 0)
    theirs = UUID(bytes=os.read(reader, 16))
    os.close(reader)
    os.close(writer)

    assert theirs.int & RANDOM_BITS != new_id().int & RANDOM_BITS
