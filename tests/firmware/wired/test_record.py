import pytest

from oti.base.config import Config
from oti.wired.record import Record, digest, pack
from support import rig


def test_a_record_is_as_the_protocol_says():
    keys = {"consist": "Zug", "units": 2, "end": 1, "length_mm": 75_400, "tolerance_mm": 100, "sil": 3}
    data = pack(Config(rig.config(5, **keys)), rig.oti_id(4), rig.oti_id(6))
    assert data == rig.record(5, (4, 6), **keys)
    read = Record(data)
    assert (read.oti_id, read.neighbours) == (rig.oti_id(5), (rig.oti_id(4), rig.oti_id(6)))
    assert (read.name(), read.length_mm, read.tolerance_mm, read.sil) == ("Zug.1", 75_400, 100, 3)


def test_a_digest_is_30_bits_of_sha_256():
    records = [rig.record(number, (1, None)) for number in range(20)]
    assert [digest(each) for each in records] == [rig.digest(each) for each in records]


@pytest.mark.parametrize(
    ("key", "good", "bad", "complaint"),
    [
        ("consist", ["x", "x" * 40], ["", "x" * 41], "size"),
        ("end", [1], [0, 2], "consist"),
        ("units", [1, 2], [0, 3], "consist"),
        ("sil", [0, 4], [5], "consist"),
        ("length_mm", [1, 8_000_000], [0, 8_000_001], "length"),
        ("tolerance_mm", [0, 8_000_000], [8_000_001], "length"),
    ],
)
def test_only_what_a_configured_unit_would_send_is_a_record(key, good, bad, complaint):
    for value in good:
        assert Record(rig.record(2, (1, None), **{key: value})).oti_id == rig.oti_id(2)
    for value in bad:
        with pytest.raises(ValueError, match=f"^{complaint}$"):
            Record(rig.record(2, (1, None), **{key: value}))


@pytest.mark.parametrize(("units", "end", "inside"), [(1, 1, []), (2, 1, [1]), (2, 2, [0])])
def test_a_units_own_end_has_the_coupler(units, end, inside):
    read = Record(rig.record(2, (1, 3), units=units, end=end))
    assert [port for port in range(2) if read.faces_inside(port)] == inside
