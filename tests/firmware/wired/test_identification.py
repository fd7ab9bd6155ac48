"""Finding a unit by its OTI_ID among the records of one side."""

import struct

from oti.wired.identification import Survey


def record(oti_id):
    return struct.pack(">6s6s6sBBBII", oti_id, bytes(6), bytes(6), 1, 1, 4, 1000, 0) + b"W"


def test_only_a_whole_identifier_is_found():
    survey = Survey(1, record(b"master"), 3, 0)
    for position, oti_id in enumerate((b"def\x02gh", b"abcdef", b"ghijkl"), 1):
        survey.add(position, b"\0" + record(oti_id))
    # The first also reads across the second and the third.
    assert survey.find(b"def\x02gh").oti_id == b"def\x02gh"
    assert survey.find(b"ghijkl").oti_id == b"ghijkl"
    assert [survey.find(other) for other in (b"ef\x02ghi", b"abc", b"")] == [None] * 3


def test_of_two_records_with_one_identifier_the_latest_is_found():
    survey = Survey(1, record(b"master"), 3, 0)
    # The last also reads as the identifier when taken with the position before it.
    for position, oti_id in ((1, b"\2\2\2\2\2\2"), (2, b"\2\2\2\2\2\2"), (3, b"\2\2\2\2\2x")):
        survey.add(position, b"\0" + record(oti_id) + b"%d" % position)
    assert survey.find(b"\2" * 6).name() == "W2.1"


def test_a_record_is_found_just_before_a_match_that_lies_across_two():
    survey = Survey(1, record(b"master"), 2, 0)
    survey.add(1, b"\0" + record(b"\1" * 6))
    assert survey.find(b"\1" * 6).oti_id == b"\1" * 6
