"""What a unit reads from flash at power-on."""

import math
import pickle
import re
import zlib
from functools import cache

from fuzz.inputs import Target, script, sealed_lines, steps, unsealed_lines
from fuzz.wired import IMAGE, has_confirmed
from oti.base.config import Config
from oti.unit import Unit
from oti_host._boards.flash import identity
from oti_host._evc.sdt import sc32
from oti_host._formats.logline import parse_line
from support import radio_rig
from support.rig import Rig, config, confirmed_pair

_COMPOSITION_AT = {b"OTIS\1": 12, b"OTIS\2": 13}


def check_config(data: bytes) -> None:
    """A lone unit confirms only the length that two whole lines state, and the host agrees on the damage."""
    image = sealed_lines(data)
    read = Config(image)
    assert bool(identity.fields(image)["damage"]) == any(read.faults)
    if read.has_radio:
        unit = Unit(image, (b"", b""), 0, 0)
        for now_ms in range(0, 200, 10):
            unit.flash_written(True)
            unit.step(now_ms, 0, unit.pins)
        assert not unit.crash
        assert all(parse_line(line.decode()) for line in iter(unit.log_line, b""))
        return
    rig = Rig(image)
    rig.evc.open_desk(0)
    if has_confirmed(rig.run(500)):
        lines = [line.rstrip(b"\r") for line in image.split(b"\n")[:2]]
        assert all(line[-10:] == b" *%08X" % zlib.crc32(line[:-10]) for line in lines)
        stated = dict(re.findall(rb" (\w+_mm)=(\d+)", lines[1]))
        length_m = math.ceil((int(stated[b"length_mm"]) + int(stated[b"tolerance_mm"])) / 1000)
        assert {line.get("length_m") for line in rig.events("integrity")} <= {None, str(length_m)}
        assert 0 < length_m <= 4095


def _config_seeds() -> list[bytes]:
    wired = (
        IMAGE,
        config(profile="strict", debounce_ms=5, tolerance_mm=500),
        config(units=2, end=2),
        config(loop=True),
    )
    return [unsealed_lines(each) for each in (*wired, radio_rig.image(antenna_mm=5), radio_rig.image("tail"))]


@cache
def _running_pair() -> bytes:
    rig, _ = confirmed_pair()
    rig.evc.set_speed(0, 80)
    del rig.log[:], rig.telegrams[:], rig.sent[0][:], rig.sent[1][:], rig.evc.changes[:]
    return pickle.dumps(rig)


def check_flash(data: bytes) -> None:
    """A master restarts on the move. It may confirm only if a sealed copy holds this train's digests."""
    rig = pickle.loads(_running_pair())
    train, copies = rig.flash[0][13:23], list(steps(data + bytes(4)))[:2]
    rig.flash = [body if raw & 1 else body + sc32(body, 0xFFFFFFFF).to_bytes(4) for raw, body in copies]
    rig.flash += [b""] * (2 - len(copies))
    whole = [each for each in rig.flash if each[:5] in _COMPOSITION_AT and not sc32(each, 0xFFFFFFFF)]
    rig = rig.restarted()
    if has_confirmed(rig.run(600)):
        assert any(each[_COMPOSITION_AT[each[:5]] :].startswith(train) and each[9] == 2 for each in whole)
        assert all(0 < int(line.get("length_m", 1)) <= 4095 for line in rig.events("integrity"))


def _flash_seeds() -> list[bytes]:
    good = pickle.loads(_running_pair()).flash[0][:-4]
    version_1 = b"OTIS\1" + good[5:12] + good[13:]
    return [
        script((0, good), (0, good)),
        script((0, version_1)),
        script((1, good), (0, good[:9] + b"\3\0\1")),
    ]


TARGETS = {
    "config": Target(check_config, _config_seeds, 1100),
    "flash": Target(check_flash, _flash_seeds, 120),
}
