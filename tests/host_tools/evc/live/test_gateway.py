import os
import socket
import struct
from contextlib import closing

import pytest

from oti_host._evc.framing import frame
from oti_host._evc.live import trdp
from oti_host._formats.errors import InputError
from support.live import PATIENCE_S, read_until, wait_until
from support.telegrams import Sender, tr2

# A header from another TRDP stack: sequence 0, ComId 0, 24 bytes of data.
CAPTURED = bytes.fromhex("000000000100506400000000000000000000000000000018000000000000000000000000ce487aea")


def udp(host="127.0.0.1"):
    opened = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    opened.bind((host, 0))
    opened.settimeout(PATIENCE_S)
    return opened


def test_the_header_is_the_captured_one():
    assert trdp.pack(0, 0, bytes(24)) == CAPTURED + bytes(24)
    assert trdp.unpack(CAPTURED + b"x" * 24) == (0, b"x" * 24)


def test_a_damaged_or_short_datagram_is_refused():
    whole = CAPTURED + bytes(24)
    for index in range(len(CAPTURED)):
        assert trdp.unpack(whole[:index] + bytes([whole[index] ^ 1]) + whole[index + 1 :]) is None
    assert not any(trdp.unpack(whole[:size]) for size in range(len(whole)))


def test_packets_pass_unchanged_both_ways(start, cable):
    port, unit = cable("port").plug(), Sender(None)
    with udp() as first, udp() as second:
        targets = [f"--to=127.0.0.1:{each.getsockname()[1]}" for each in (first, second)]
        gateway = start("gateway", "--port=port", *targets, "--comid-tr2=70000", "--comid-input=5")
        assert gateway.expect("ready")["listen"].startswith("127.0.0.1:")
        wrong_code = bytes(range(44))
        os.write(port.far, b"noise\0" + unit.telegram(tr2()) + frame(3, wrong_code) + frame(2, wrong_code))
        for each in (first, second):
            got = [each.recvfrom(2048) for _ in range(3)]
            assert [struct.unpack_from(">I4xI", data) for data, _ in got] == [
                (0, 70000),
                (0, 1003),
                (1, 70000),
            ]
            assert frame(2, got[0][0][40:]) == Sender(None).telegram(tr2())
            assert got[1][0][40:] == wrong_code
        second.sendto(trdp.pack(0, 5, b"\1" * 24), got[0][1])
        assert read_until(port.far, lambda data: 0 in data) == frame(16, b"\1" * 24)
    gateway.process.terminate()
    gateway.expect("end", sent=6, unsent=1, received=1, ignored=0)


def test_the_desk_opens_from_the_far_side_of_the_gateway(start):
    train = start("emulate", "--engine", "cpython")
    evc = start("evc", "--trdp", "127.0.0.1:0", "--open-desk", "--no-record")
    start(
        "gateway", "--port", train.expect("ready")["units"]["A.1"]["evc"], "--to", evc.expect("ready")["port"]
    )
    evc.expect("reading", integrity="confirmed", length_m=151)


def test_one_allowed_sender_is_heard_at_a_time(mocker):
    clock = mocker.patch("oti_host._evc.live.trdp.time")
    clock.monotonic.return_value = 100
    with (
        closing(trdp.Carrier(("127.0.0.1", 0), {16: 5}, {}, allowed={"127.0.0.1"})) as carrier,
        udp() as first,
        udp() as second,
        udp("127.0.0.2") as stranger,
    ):

        def heard(sender, com_id=5):
            before, frames = carrier.counts.total(), []
            sender.sendto(trdp.pack(0, com_id, b"desk"), trdp.parse_address(carrier.name, "--to"))
            wait_until(lambda: frames.append(carrier.read()) or carrier.counts.total() > before)
            return frames[-1] == frame(16, b"desk")

        assert [heard(stranger), heard(first, 6), heard(first), heard(second)] == [False, False, True, False]
        clock.monotonic.return_value = 102
        assert [heard(second), heard(first)] == [True, False]


def test_an_address_has_the_trdp_port_unless_it_gives_one():
    assert trdp.parse_address("127.0.0.1", "--to") == ("127.0.0.1", 17224)


@pytest.mark.parametrize("text", ["", ":17224", "127.1", "127.0.0.1:0", "127.0.0.1:65536", "::1", "0.0.0.0"])
def test_a_bad_address(text):
    with pytest.raises(InputError, match="--to"):
        trdp.parse_address(text, "--to")


def test_bad_arguments(refusal):
    assert "there is no default address" in refusal("gateway", "--port", "loop://")
    with udp() as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert "absent: no such port" in refusal("gateway", "--port=absent", "--to", address)
        assert "two are equal" in refusal("gateway", "--port=loop://", "--to", address, "--comid-tr2=1003")
        assert f"{address}: cannot be listened on" in refusal("evc", "--trdp", address)
