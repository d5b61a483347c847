from functools import lru_cache

import pytest

from properties.seeds import seeds
from properties.trial import PROPERTIES, Trial

# A constant hides the horizon; a stiff system has a wide error bound.
RARE = (158, 210)

trial = lru_cache(1)(lambda seed: Trial(seed, timeout=10))


@pytest.mark.parametrize("name", PROPERTIES)
@pytest.mark.parametrize("seed", sorted({*seeds(24), *RARE}))
def test_property(seed, name):
    getattr(trial(seed), name)()
