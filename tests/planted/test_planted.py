from pathlib import Path

import pytest

from planted.planting import Fault, hunt, read_faults

FAULTS = [fault for path in sorted(Path(__file__).parent.glob("*.toml")) for fault in read_faults(path)]


def test_every_fault_still_fits_the_firmware():
    assert len({fault.name for fault in FAULTS}) == len(FAULTS) >= 40
    for fault in FAULTS:
        assert fault.old != fault.new
        compile(fault.planted(), fault.file, "exec")


def test_a_fault_that_no_longer_fits_is_an_error_and_not_a_miss():
    with pytest.raises(ValueError, match="stands 0 times"):
        Fault("gone", "", "length.py", "no such text", "").planted()


def test_the_campaign_runs_on_the_planted_copy():
    assert hunt(None, 1, 3) == ""
    assert hunt(Fault("crash", "", "unit.py", "self._log.now = now_ms", "raise ValueError"), 1, 3).startswith(
        "run 0,"
    )
