"""No change may cost iterations, evaluations or a success unseen. See bench/baseline.py."""

import numpy as np
import pytest
from baseline import GROUPS, measure, recorded

# Rounding differs between compilers and processors. It can move one solve far, but not a group.
MOST_FOR_ONE = 2.0
MOST_FOR_A_GROUP = 1.1


@pytest.mark.slow
@pytest.mark.parametrize("group", GROUPS)
def test_the_counts_are_those_on_record(group):
    now, then = measure(group), recorded(group)
    assert {name: each[0] for name, each in now.items()} == {
        name: each[0] for name, each in then.items()
    }

    ratios = {name: np.add(now[name][1:], 5) / np.add(then[name][1:], 5) for name in then}
    assert {name: now[name] for name in now if ratios[name].max() > MOST_FOR_ONE} == {}
    # A gain must be recorded too, or it could be lost again unseen.
    assert abs(np.log(list(ratios.values())).mean(axis=0)).max() < np.log(MOST_FOR_A_GROUP)
