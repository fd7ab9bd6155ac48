import random
import struct

import pytest
from click.testing import CliRunner
from cobs import cobs
from hypothesis import given, settings
from hypothesis import strategies as st

from oti.wired import causes
from oti.wired import frames as firmware
from oti_host._cli import main
from oti_host._evc import sdt
from oti_host._evc.emulator import Evc
from oti_host._evc.framing import frame
from support.telegrams import LOST, Sender, tr2

seeded = settings(derandomize=True, deadline=None, max_examples=100)


def ocn_frame(tag, body):
    content = bytes([tag]) + b"\2\0\0\0\0\1" + b"\0\7" + body
    return b"\0" + cobs.encode(content + sdt.sc32(content, int.from_bytes(firmware.SEED)).to_bytes(4)) + b"\0"


def fields_of(frames, kind):
    return [each["fields"] for each in frames if each["kind"] == kind]


def test_it_reads_what_oti_run_writes(tmp_path):
    CliRunner().invoke(main, ["run", "demo", "--out", str(tmp_path)])
    result = CliRunner().invoke(main, ["decode", "--changes", str(tmp_path / "A.1.evc.bin")])
    lines = [line.split() for line in result.output.splitlines()]
    states = [words[1] for words in lines if words[0] == "integrity" and words[1] != "unknown"]
    assert (result.exit_code, states) == (0, ["confirmed", "lost", "confirmed", "lost"])
    assert ["length_m", "151", "valid"] in lines
    assert ["rear_min_m", "150"] in lines
    assert (
        "give it to `oti analyse`" in CliRunner().invoke(main, ["decode", str(tmp_path / "A.1.log")]).output
    )


def test_the_firmwares_ocn_frames(wires, decode):
    code, frames = decode(wires["ocn"])
    assert code == 0
    assert {each["kind"] for each in frames} == {
        "hello",
        "challenge",
        "answer",
        "report",
        "identify",
        "record",
    }
    assert not any(each["notes"] for each in frames)
    assert {hello["name"] for hello in fields_of(frames, "hello")} == {"A.1", "A.2"}
    assert {answer["position"] for answer in fields_of(frames, "answer")} == {1, 3}
    assert {a["nonce"] for a in fields_of(frames, "answer")} <= {
        c["nonce"] for c in fields_of(frames, "challenge")
    }
    assert fields_of(frames, "identify")[0]["wanted"] == "1"
    split = {"cause": "split", "unit": "A.2", "port": 2, "peer": "B.1"}
    assert split.items() <= fields_of(frames, "report")[-1].items()
    last = {
        "consist": "B",
        "end": 2,
        "units": 2,
        "length_mm": 75400,
        "tolerance_mm": 100,
        "neighbour_2": None,
    }
    assert last.items() <= fields_of(frames, "record")[-1].items()


def test_every_cause_has_the_firmwares_name(decode):
    reports = (ocn_frame(0x14, bytes([*bytes(7), code, *bytes(7)])) for code in range(len(causes.NAMES)))
    assert tuple(each["fields"]["cause"] for each in decode(b"".join(reports))[1]) == causes.NAMES


def test_the_input_packet(decode):
    evc = Evc()
    evc.open_desk(0)
    evc.store_length(0, 300)
    wanted = {
        "desk": "open",
        "motion": "standstill",
        "desk_count": 1,
        "reset_count": 0,
        "stored_length_m": 300,
    }
    assert wanted.items() <= decode(evc.tick(0))[1][0]["fields"].items()


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (Sender(None).telegram(tr2(signals=0b0001)), "the integrity code 1000 is invalid"),
        (Sender(None).telegram(tr2(length=None)), "Confirmed without a valid length"),
        (Sender(None).telegram(tr2(LOST, length=4096)), "4096 is over 4095 m"),
        (Sender(None).telegram(tr2(sil=5)), "SIL tag is over 4"),
        (frame(2, sdt.Source(sdt.make_sid(1002), (2, 0)).seal(tr2())), "major version is 2"),
        (frame(2, sdt.Source(sdt.make_sid(7)).seal(tr2())), "the safety code is"),
        (frame(16, sdt.Source(sdt.make_sid(1016)).seal(struct.pack(">BB6x", 3, 1))), "desk code is 3"),
        (frame(2, bytes(40)), "it has 41 bytes, and this packet has 45: bytes were lost"),
        (frame(9, bytes(44)), "packet number is 9"),
        (b"\x09abc\0", "COBS"),
        (b"\xff" * 300 + b"\0", "wrong baud rate"),
        (ocn_frame(0x11, bytes(9)), "other link (OCN)"),
    ],
)
def test_why_an_evc_frame_is_bad(decode, data, why):
    code, [bad] = decode(b"\0" + data, "--link", "evc")
    assert code == 1
    assert why in bad["problems"][0]


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (ocn_frame(0x21, bytes(9)), "version is 2"),
        (ocn_frame(0x12, bytes(9)), "body has 9 bytes, and this kind has at least 10"),
        (ocn_frame(0x14, bytes([*bytes(7), 99, *bytes(7)])), "code 99 is not known"),
        (ocn_frame(0x16, bytes(38)), "no configured unit"),
        (ocn_frame(0x11, bytes(150)), "it has 163 bytes"),
    ],
)
def test_why_an_ocn_frame_is_bad(decode, data, why):
    code, [bad] = decode(data, "--link", "ocn")
    assert code == 1
    assert why in bad["problems"][0]


def test_the_strict_profile_has_no_out_of_order_code(decode):
    data = Sender(None).telegram(tr2(0b1111, length=0xC000))
    assert (decode(data)[0], decode(data, "--profile", "strict")[0]) == (0, 1)


def test_repeats_gaps_and_restarts_are_noted(decode):
    unit = Sender(None)
    sent = [unit.telegram(tr2()) for _ in range(5)]
    code, frames = decode(b"".join(sent[index] for index in (0, 1, 1, 4, 0)), "--changes")
    notes = [" ".join(each["notes"]) for each in frames]
    assert (code, len(notes)) == (0, 4)
    assert all(
        word in note for word, note in zip(("repeats", "2 missing", "went back"), notes[1:], strict=True)
    )


def test_a_capture_that_begins_and_ends_inside_frames_is_not_bad(wires, decode):
    for cut in range(1, 46):
        code, frames = decode(wires["evc"][cut : 47 * 3 + cut])
        assert (code, [each["status"] for each in frames]) == (0, ["cut", "good", "good", "cut"])


def test_a_name_in_a_frame_cannot_steer_the_terminal():
    result = CliRunner().invoke(main, ["decode"], input=ocn_frame(0x11, bytes(9) + b"%1B[2J\n\xff"))
    assert r"\x1b[2J\n\xff" in result.output


@seeded
@given(st.sampled_from(["evc", "ocn"]), st.data())
def test_a_flipped_bit_is_always_found(wires, decode, link, data):
    whole = [each for each in wires[link].split(b"\0") if each]
    content = bytearray(cobs.decode(data.draw(st.sampled_from(whole))))
    index, bit = data.draw(st.integers(1, len(content) - 1)), data.draw(st.integers(0, 7))
    content[index] ^= 1 << bit
    code, [bad] = decode(b"\0".join([whole[0], cobs.encode(content), whole[1], b""]), "--bad")
    assert code == 1
    assert bad["problems"][0].endswith(f"bit {bit} of byte {index}")


@seeded
@given(st.sampled_from(["evc", "ocn"]), st.binary(min_size=1, max_size=400), st.integers(100, 400))
def test_noise_spoils_only_the_frames_that_it_touches_and_no_byte_is_left_out(wires, decode, link, noise, at):
    clean = wires[link][:600]
    data = clean[:at] + noise + clean[at:]
    frames, before = decode(data)[1], decode(clean)[1]
    assert sum(each["size"] for each in frames) == len(data) - data.count(0)
    good, was_good = ({each["raw"] for each in some if each["status"] == "good"} for some in (frames, before))
    assert good <= was_good
    assert len(good) >= len(was_good) - 1


@seeded
@given(st.integers(0, 255) | st.integers(0x11, 0x16), st.binary(max_size=60))
def test_any_sealed_ocn_body_decodes(decode, tag, body):
    assert decode(ocn_frame(tag, body))[1][0]["meanings"]["safety_code"] == "right"


@pytest.mark.parametrize(
    "data", [random.Random(1).randbytes(20_000), bytes(100), b"\xf8\x80\0" * 100], ids=len
)
def test_bytes_with_no_frame_get_the_likely_cause(decode, data):
    code, error = decode(data)
    assert code == 2
    assert "115200 baud" in error


def test_the_loop_the_age_and_the_flag_are_shown_only_where_they_are_sent(decode):
    def read(tag, body):
        return decode(ocn_frame(tag, body))[1][0]["fields"]

    assert read(0x11, struct.pack(firmware.HELLO_BODY, firmware.HAS_LOOP | 5, 1, 1))["loop"] == "yes"
    assert "loop" not in read(0x11, struct.pack(firmware.HELLO_BODY, 5, firmware.HAS_LOOP, 1))
    assert read(0x13, bytes(12) + struct.pack(firmware.ANSWER_AGE, 300))["age_ms"] == 4800
    assert "age_ms" not in read(0x13, bytes(12))
    report = read(0x14, bytes([*bytes(8), causes.GOES_ON | 2, *bytes(6)]))
    assert (report["goes_on"], report["port"]) == ("yes", 2)
    assert "goes_on" not in read(0x14, bytes([*bytes(8), causes.OUTWARD | 2, *bytes(6)]))
