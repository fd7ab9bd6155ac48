"""The bundle from `oti build`, unmodified, on stock MicroPython on an emulated RP2040."""

import re

from oti_host._formats.logline import parse_line
from support.stand_in import EVC, event, states, violations, wagons

UNKNOWN, CONFIRMED, LOST = 0b0110, 0b0101, 0b1010
DESK = event(1.6, "open_desk", unit="W1.1")


def test_it_inaugurates_confirms_and_reports_a_split(emulated):
    """This also runs the viper code and the PIO link against the host's own SC-32, COBS and UART."""
    split = event(3, "uncouple", after="W1")
    bench, pico = emulated("W1.1", duration_s=4, consist=wagons(2, 75.4), event=[DESK, split])
    bench.agenda.run_until(4000)
    evc = bench.evcs["W1.1"]
    assert violations(bench) == []
    assert states(evc) == ["unknown", "confirmed", "unknown", "lost"]
    assert {change.length_m for change in evc.changes} == {None, 151}
    shown = [levels for _, levels in pico.pins]
    # After the self-test's walk the pins rest low, if the boot count is not in flash yet.
    assert shown[:-4] in ([1, 2, 4, 8], [1, 2, 4, 8, 0])
    assert shown[-4:] == [UNKNOWN, CONFIRMED, UNKNOWN, LOST]
    assert pico.events("self_test") == [{"result": "pass"}]
    assert pico.events("evidence") == [{"kind": "split", "port": "2", "peer": "W2.1"}]


def test_it_forwards_through_both_uarts_and_logs_what_a_flash_stall_loses(emulated):
    bench, pico = emulated("W2.1", duration_s=4, consist=wagons(3), event=[DESK])
    pico.erase_ms = 400  # the worst that the flash chip is specified for
    bench.agenda.run_until(4000)
    assert bench.evcs["W1.1"].changes[-1].integrity == "confirmed"
    assert pico.events("role") == [{"role": "trunk", "position": "1"}]
    assert {each["link"] for each in pico.events("overflow")} == {"port1", "port2"}, pico.console.decode()
    assert not pico.times("reset")


def test_a_deaf_terminal_and_ctrl_c_disturb_nothing_and_maintenance_gives_the_repl(emulated):
    bench, pico = emulated("W1.1", duration_s=6, consist=wagons(2), event=[DESK])
    pico.host_reads = False
    bench.agenda.run_until(500)
    pico.type(b"\x03")
    bench.agenda.run_until(3500)
    pico.type(b"\r\x03\x03\x01\x04")
    bench.agenda.run_until(4000)
    assert pico.console == b""
    pico.host_reads = True
    bench.agenda.run_until(4400)
    assert (states(bench.evcs["W1.1"]), pico.times("reset")) == (["unknown", "confirmed"], [])
    assert [parse_line(line).sequence for _, line in pico.log][:10] == list(range(10))

    pico.type(b"OTI MAINTENANCE\r")
    bench.agenda.run_until(5500)
    pico.type(b"6 * 7\r")
    bench.agenda.run_until(15000)  # longer than any watchdog
    assert pico.events("maintenance") == [{"state": "entering"}]
    assert re.search(rb"OTI maintenance mode\r\n.*>>> 6 \* 7\r\n42", pico.console, re.DOTALL)
    assert (pico.pins[-1][1], len(pico.times("reset"))) == (0, 1)
    assert pico.pins[-1][0] < 4500


def test_the_watchdog_ends_a_hang_and_the_mission_resumes_from_flash(emulated):
    bench, pico = emulated("W1.1", duration_s=7, consist=wagons(2), event=[DESK])
    bench.agenda.run_until(2500)
    assert pico.pins[-1][1] == CONFIRMED
    pico.hang()
    bench.agenda.run_until(2705)
    assert pico.pins[-1][1] == 0
    bench.agenda.run_until(6800)
    assert pico.events("boot")[-1]["cause"] == "watchdog"
    assert pico.events("fault") == [{"boot": "1", "cause": "watchdog"}]
    assert pico.events("mastership")[-1] == {"role": "master", "why": "restart"}
    assert pico.pins[-1][1] == CONFIRMED
    assert pico.file("fault") == b"OTIFAULT1 boot=1 cause=watchdog\n"


def test_a_crash_is_in_the_next_boots_log(emulated):
    # MicroPython runs boot.py first. This one plants a fault, and leaves the bundle as it is.
    plant = b"""
import machine, sys
if machine.reset_cause() == machine.PWRON_RESET:
    sys.path.insert(0, "fw_a")
    from oti.mastership import Mastership
    Mastership._reset = None
"""
    events = [DESK, event(2.3, "reset", unit="W1.1")]
    bench, pico = emulated(
        "W1.1", more_files={"boot.py": plant}, duration_s=13, consist=wagons(2), event=events
    )
    bench.agenda.run_until(2300)
    assert pico.pins[-1][1] == CONFIRMED
    bench.agenda.run_until(2450)
    assert pico.pins[-1][1] == 0
    bench.agenda.run_until(12500)
    (fault,) = pico.events("fault")
    assert re.fullmatch(r"mastership\.py:\d+", fault.pop("at"))
    assert fault == {"boot": "1", "cause": "crash", "error": "TypeError"}
    assert b"isn't callable" in pico.file("fault")


def test_the_evc_link_takes_a_wrong_baud_rate_and_a_lap_of_its_dma_counter(emulated):
    events = [DESK, event(5.4, "close_desk", unit="W1.1")]
    bench, pico = emulated("W1.1", duration_s=6, consist=wagons(2), event=events)
    for t_ms in range(1500, 5300, 10):  # 36 kB of idle bytes, where a lap is 32 KiB
        bench.agenda.run_until(t_ms)
        pico.evc_rate = 0.98 if t_ms < 3400 else 1.02
        pico.arrive(EVC, bytes(95))
    bench.agenda.run_until(6000)
    assert pico.events("evc_link") == [{"state": "up"}]
    assert pico.events("overflow") == []
    assert pico.events("mastership")[-1]["why"] == "desk_closed"
