from functools import lru_cache

import pytest

from properties.seeds import seeds
from properties.trial import PROPERTIES, Trial

trial = lru_cache(1)(lambda seed: Trial(seed, timeout=10))


@pytest.mark.parametrize("name", PROPERTIES)
@pytest.mark.parametrize("seed", seeds(24))
def test_property(seed, name):
    getattr(trial(seed), name)()
