"""Valid input with a few things wrong, which gets further into a parser than noise does.

FUZZ_SCALE multiplies the number of examples, and FUZZ_SEED chooses other ones.
"""

import copy
import os
from functools import reduce
from operator import getitem

import hypothesis
from hypothesis import strategies as st

_AWKWARD = [
    *(None, True, False, 0, -1, 1.5, 1e308, 2**31, 2**63, 10**30, 253402300800, [], {}, [[]], [{}]),
    *("", " ", "\x00", "a\x00b", "\ud83d", "\n", "%s", "{0}", "{{1}}", "'", "²", "٣", "İ", "ß"),
    *("-1", "nan", "1e999", "9" * 30, "9" * 5000, "é" * 300, "+", "0001-01-01T00:00:00+23:59"),
    # It does not compress, so it is too long for an index.
    "".join(chr(0x4E00 + place * 7919 % 20000) for place in range(3000)),
    *(reduce(lambda inner, _: {"id": inner}, range(depth), 0) for depth in (20, 251)),
]


def fuzz(examples, **strategies):
    def decorate(test):
        count = examples * int(os.environ.get("FUZZ_SCALE", 1))
        # No shrinking: examples share a database, so a second try does not meet the same state.
        settings = hypothesis.settings(max_examples=count, phases=[hypothesis.Phase.generate])
        test = settings(hypothesis.given(**strategies)(test))
        return hypothesis.seed(int(os.environ.get("FUZZ_SEED", 0)))(test)

    return decorate


def damaged_json(samples, count):
    """`count` samples, each with up to three parts dropped, wrapped, swapped or replaced."""
    # Hypothesis draws only a seed: its own choices cost more than the parsers do, and cluster.
    randoms = st.randoms(use_true_random=True)
    return randoms.map(lambda random: [_damage(samples, random) for _ in range(count)])


def _damage(samples, random):
    root = [copy.deepcopy(random.choice(samples))]
    for _ in range(random.randint(1, 3)):
        paths = list(_paths(root))
        *way, last = random.choice(paths)
        holder = reduce(getitem, way, root)
        match random.choice(["replace", "replace", "replace", "drop", "wrap", "copy"]):
            case "drop" if way:
                del holder[last]
            case "wrap":
                holder[last] = [holder[last]]
            case "copy":
                holder[last] = copy.deepcopy(reduce(getitem, random.choice(paths), root))
            case _:
                letters = "".join(chr(random.randrange(0x700)) for _ in range(random.randrange(9)))
                others = [letters, random.randint(-(10**12), 10**12)]
                holder[last] = copy.deepcopy(random.choice(_AWKWARD + others * 10))
    return root[0]


@st.composite
def damaged_bytes(draw, sample, splinters):
    """The sample, with up to four short stretches replaced."""
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(sample)))
        patch = draw(st.sampled_from(splinters) | st.binary(max_size=3))
        sample = sample[:start] + patch + sample[start + draw(st.integers(0, 6)) :]
    return sample


def _paths(value, path=()):
    if isinstance(value, dict | list) and len(path) < 12:
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from _paths(value[key], (*path, key))
