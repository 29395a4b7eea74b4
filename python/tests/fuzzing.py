"""What the `test_fuzz_*` files share."""

import itertools
import os
import time

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

# Set by `scripts/fuzz`. The properties of one file share it.
SECONDS = float(os.environ.get("OUTPASS_FUZZ_SECONDS", 0))
_properties = []


def fuzz(*strategies, cases=200):
    """Checks the same cases each time, or new ones for as long as `scripts/fuzz` asks."""
    chosen = settings(
        max_examples=cases,
        derandomize=not SECONDS,
        database=None,
        # Both of these go by the clock, and would fail on a busy machine.
        deadline=None,
        suppress_health_check=[HealthCheck.too_slow],
    )

    def decorate(check):
        _properties.append(check)
        count = 0

        @chosen
        @given(st.tuples(*strategies))
        def run(case):
            nonlocal count
            count += 1
            check(*case)

        def test():
            deadline = time.monotonic() + SECONDS / len(_properties)
            run()
            while time.monotonic() < deadline:
                run()
            print(f"\n{count} cases: {check.__name__}")

        return test

    return decorate


def one_of(*values):
    return st.sampled_from(values)


def text_of(*pieces):
    """Text made of the pieces that mean something to a parser."""
    return st.lists(one_of(*pieces), max_size=8).map("".join)


def joined(*parts):
    return st.tuples(*parts).map("".join)


def any_case(text):
    return one_of(text, text.upper(), text.title())


CUTS = st.lists(st.integers(0, 999), max_size=6)


def cut(data, places):
    """Gives no empty piece, which would mean that the connection has closed."""
    bounds = sorted({0, len(data), *(place % (len(data) + 1) for place in places)})
    return [data[start:end] for start, end in itertools.pairwise(bounds)]


@st.composite
def damaged(draw, sound, *pieces):
    """Puts one of `pieces`, or any byte, in the place of a few bytes, up to three times."""
    data = draw(sound)
    for _ in range(draw(st.integers(1, 3))):
        at, removed = draw(st.integers(0, len(data))), draw(st.integers(0, 3))
        data = data[:at] + draw(one_of(*pieces) | st.binary(max_size=1)) + data[at + removed :]
    return data
