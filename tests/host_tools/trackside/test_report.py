from dataclasses import replace

import pytest

from oti_host._evc.q_integrity import Q
from oti_host._trackside.report import MessageError, Mode, PositionReport, Scale, Side, decode, encode

CONFIRMED = PositionReport(
    t_train=0x01020304,
    nid_engine=0xABCDEF,
    nid_lrbg=0x004005,
    d_lrbg=300,
    q_dirlrbg=Side.NOMINAL,
    q_dlrbg=Side.REVERSE,
    l_doubtover=20,
    l_doubtunder=21,
    q_integrity=Q.EXTERNAL,
    l_trainint=171,
    v_train=24,
    q_dirtrain=Side.NOMINAL,
    m_mode=Mode.AD,
)
LOST = replace(CONFIRMED, q_scale=Scale.DECIMETRE, q_integrity=Q.LOST, l_trainint=None, m_mode=Mode.OS)

# Written out field by field from the layout, not by the encoder.
SENDER = "00000001000000100000001100000100 101010111100110111101111"
PLACE = "000000000100000000000101 000000100101100 01 00 000000000010100 000000000010101"
CONFIRMED_BITS = (  # 26 bytes; the packet has 130 bits
    f"10001000 0000011010 {SENDER} 00000000 0000010000010 01 {PLACE} "
    "01 000000010101011 0011000 01 10000 011 0000"
)
LOST_BITS = (  # 24 bytes; 115 bits
    f"10001000 0000011000 {SENDER} 00000000 0000001110011 00 {PLACE} 11 0011000 01 00001 011 000"
)
OLD_LOST_BITS = (  # 24 bytes; 114 bits
    f"10001000 0000011000 {SENDER} 00000000 0000001110010 00 {PLACE} 11 0011000 01 0001 011 0000"
)


def message(bits):
    bits = bits.replace(" ", "")
    assert len(bits) % 8 == 0
    return bytes(int(bits[at : at + 8], 2) for at in range(0, len(bits), 8))


@pytest.mark.parametrize(
    ("report", "bits", "mode_bits"),
    [(CONFIRMED, CONFIRMED_BITS, 5), (LOST, LOST_BITS, 5), (LOST, OLD_LOST_BITS, 4)],
    ids=["confirmed", "lost", "version 2.1"],
)
def test_message_136_is_bit_exact(report, bits, mode_bits):
    assert encode(report, mode_bits=mode_bits) == message(bits)
    assert decode(message(bits), mode_bits=mode_bits) == report


def test_a_confirmation_by_the_driver_carries_a_length_too():
    report = replace(CONFIRMED, q_integrity=Q.DRIVER)
    assert decode(encode(report)).l_trainint == 171


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"d_lrbg": 2**15}, "D_LRBG is 32768"),
        ({"l_trainint": -1}, "L_TRAININT is -1"),
        ({"l_trainint": None}, "goes with a confirmation"),
        ({"q_integrity": Q.LOST}, "goes with a confirmation"),
        ({"m_level": 1}, "NTC"),
    ],
)
def test_a_report_that_cannot_be_sent_is_refused(change, cause):
    with pytest.raises(MessageError, match=cause):
        encode(replace(CONFIRMED, **change))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "ends inside NID_MESSAGE"),
        (b"\x81" + message(LOST_BITS)[1:], "NID_MESSAGE is 129"),
        (message(LOST_BITS)[:-1], "L_MESSAGE is 24, not 23"),
        (message(LOST_BITS.replace("1110011 00", "1110011 11")), "Q_SCALE has the spare value 3"),
        (message(LOST_BITS.replace("1110011 00", "1110111 00")), "L_PACKET is 119, not 115"),
        (message(LOST_BITS.replace("00001 011", "00001 001")), "NTC"),
    ],
)
def test_a_damaged_message_is_refused(data, cause):
    with pytest.raises(MessageError, match=cause):
        decode(data)
