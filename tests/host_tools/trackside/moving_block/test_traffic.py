from collections import Counter

import pytest

from oti_host._trackside.moving_block import Variant
from support.moving_block import requirement
from support.moving_block_traffic import HazardError, Traffic


@requirement("TrackStatus-1")
@pytest.mark.parametrize("variant", Variant)
def test_no_track_is_clear_under_a_vehicle(variant):
    first = 5 * list(Variant).index(variant)
    seen = sum((Traffic(variant, seed).run(300) for seed in range(first, first + 5)), Counter())
    # The runs must have done what they are there for.
    assert seen["metres"] > 20_000
    assert min(seen["splits"], seen["joins"]) > 10
    for cause in ("TrainLoc-8", "TrackStatus-9", "TrackStatus-10", "LossComms-3", "RecoveryMgmt-3"):
        assert seen[cause], cause
    assert bool(seen["TTD-7"]) == variant.train_detection


@pytest.mark.parametrize("variant", Variant)
def test_the_same_check_fails_with_a_device_that_confirms_falsely(variant):
    with pytest.raises(HazardError, match="is under the vehicles"):
        Traffic(variant, 1, confirms_falsely=True).run(300)
