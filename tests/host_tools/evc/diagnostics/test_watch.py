"""What the EVC side makes of packet 18, and shows of it."""

import json

import pytest
from click.testing import CliRunner
from rich.console import Console

from oti_host._bench.live.cab import Cab
from oti_host._bench.live.desks import Display
from oti_host._cli import main
from oti_host._evc.diagnostics.composition import Vehicle, differences
from oti_host._evc.emulator import Evc
from support.diagnostics import ASK, PAGE, declared, identity, report, sealed, status
from support.rig import encode, oti_id


def told(evc, *packets, t_ms=0):
    evc.diagnostics.changes.clear()
    evc.receive(t_ms, b"".join(packets))
    evc.diagnostics.tick(t_ms)
    return [change.text for change in evc.diagnostics.changes]


def test_an_alarm_ends_when_its_sensor_is_no_longer_fitted():
    evc, van = Evc(), identity("Van")
    told(evc, report(2, status(0x20, 905), van))
    assert told(evc, report(2, bytes(8), van)) == ["Alarm over at Van.1 (place 2): high load"]


def test_each_change_is_told_once():
    evc, van = Evc(), identity("Van")
    assert told(evc, *[report(2, status(0x21, 905), van)] * 2) == [
        "ALARM at Van.1 (place 2): door",
        "ALARM at Van.1 (place 2): high load, now 90.5 t",
    ]
    assert told(evc, report(1, who=identity("A"), state=0)) == ["Composition: A, Van"]
    assert told(evc, report(2, status(1), van)) == ["Alarm over at Van.1 (place 2): high load, now 0 t"]
    assert told(evc, report(2, status(1), van, state=2)) == ["Van.1 (place 2) no longer reports"]
    assert told(evc, t_ms=3000) == ["Diagnostics have stopped coming"]
    assert told(evc, report(0, units=0, number=2), t_ms=4000) == [
        "Diagnostics come again",
        "Alarm no longer watched at Van.1 (place 2): door",
    ]
    assert (evc.diagnostics.alarmed, evc.diagnostics.consists) == ([], None)


BAD = [report(3), report(0), report(state=3), report(verdict=10), report(version=2), report(who=b"short")]


@pytest.mark.parametrize("packet", [*BAD, report()[:-2] + b"\xaa\0", sealed(18, b"\1"), b"\2\x12\0"])
def test_a_bad_packet_is_passed_over(packet):
    evc = Evc()
    assert (told(evc, packet), evc.diagnostics.report) == ([], None)


def test_only_the_units_word_on_this_very_declaration_counts():
    evc, declaration = Evc(), declared(A=1000)
    evc.diagnostics.declare(declaration)
    assert told(evc, report(serial=7, verdict=2)) == []
    assert told(evc, report(serial=declaration.serial, verdict=2)) == [
        "Declaration d1: agrees with the train"
    ]
    told(evc, t_ms=3000)
    assert evc.diagnostics.verdict == "not_heard"


@pytest.mark.parametrize(
    ("names", "said"),
    [
        ("cba", []),
        ("ABD", ["D is declared and not in the train", "C is in the train and not declared"]),
        ("ACB", ["consist 2 is B and is declared as C"]),
    ],
)
def test_differences_are_named(names, said):
    assert differences(*([Vehicle(name, 9000) for name in each] for each in (names, "ABC"))) == said


def test_a_wrong_length_is_named_beyond_the_tolerances():
    assert differences([Vehicle("A", 9200, 100)], [Vehicle("A", 9000, 100)]) == []
    assert differences([Vehicle("A", 9201, 100)], [Vehicle("A", 9000, 100)]) == [
        "A is 9 m, and declared as 9.201 m"
    ]


@pytest.mark.requirement("D3.5 Fun 18", "D3.5 Fun 30")
def test_the_driver_sees_every_alarm_in_turn_and_names_stay_text():
    display = Display()
    cab = Cab(100, "extended", display.say, ())
    console = Console(width=80, height=24)

    def screen(t_ms):
        cab.now_ms = t_ms
        with console.capture() as capture:
            console.print(display._draw(cab, "EVC"))
        return capture.get().partition("q quit")[0]

    cab.step(0, b"".join(report(n, status(1), identity(f"%1B[red]W{n}"), units=9) for n in range(1, 6)))
    turns = screen(0) + screen(3000)
    assert all(f"ALARM \\x1b[red]W{n}.1 (place {n}): door" in turns for n in range(1, 6))
    cab.step(3100, b"")
    assert "LAST KNOWN" in screen(3100)


def decoded(*frames, code=0):
    result = CliRunner().invoke(main, ["decode", "--json", "--changes"], input=b"\0" + b"".join(frames))
    assert result.exit_code == code, result.output
    *records, summary = map(json.loads, result.output.splitlines())
    return summary["link"], records


def test_decode_reads_the_packets_and_frames_of_diagnostics():
    alarm = report(2, status(1, 15), identity("Van"))
    link, (request, first, second) = decoded(sealed(17, declared(A=1000).request()), *[alarm, report()] * 2)
    assert (link, request["fields"]["length_mm"], second["fields"]["place"]) == ("evc", 1000, 1)
    assert {"unit": "Van.1", "alarms": "door", "load_t": "1.5"}.items() <= first["fields"].items()
    assert all(each["problems"] for each in decoded(alarm, *BAD, sealed(17, b"\1"), code=1)[1][1:])
    link, (ask, page) = decoded(
        encode(ASK, oti_id(1), 1, b"\3\1"), encode(PAGE, oti_id(2), 1, b"\3\0" + status(1) + b"\0\2")
    )
    assert (link, ask["fields"]["page"], page["fields"]["alarms"]) == ("ocn", 1, "door")
