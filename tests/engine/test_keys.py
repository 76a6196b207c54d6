from collections import Counter

import numpy as np
import pytest

from lifetally.engine.keys import Index, Tally


def drawn(count, step):
    """Keys of both signs that repeat, and may all end alike."""
    return np.random.default_rng(count).integers(-count, count + 1, count) * step


@pytest.mark.parametrize("count", [0, 1, 2, 50, 200_000])
@pytest.mark.parametrize("step", [1, 2**40, 1_000_003])
def test_keys_are_counted_and_found_as_a_dictionary_would(count, step):
    keys, sought = drawn(count, step), drawn(count + 7, step)
    counted, tally = Counter(keys.tolist()), Tally()
    for batch in np.array_split(keys, 3):
        tally.add(batch)
    assert tally.single().tolist() == sorted(key for key, n in counted.items() if n == 1)
    assert dict(zip(*tally.counted(), strict=True)) == counted
    repeated = dict(zip(*tally.repeated(), strict=True))
    assert repeated == {key: n for key, n in counted.items() if n > 1}

    places = Index(keys).places(sought)
    assert (places >= 0).tolist() == [key in counted for key in sought.tolist()]
    assert np.array_equal(keys[places[places >= 0]], sought[places >= 0])
