"""Sensors and their events, as users write them."""

import random
import re

import pytest

from oti.base.config import MAX_BYTES, Config
from oti.diagnostics import find_line
from oti.diagnostics.sensors import Sensors
from oti_host._bench.sim.radio.provision import provision
from oti_host._bench.timeline.rows import rows
from oti_host._boards.flash.identity import load_config
from oti_host._boards.fleet.load import load_fleet
from oti_host._formats.errors import InputError
from oti_host._kinds import judge, run
from oti_host._scenario.load import dump_scenario, load_scenario, parse_scenario
from support.stories import at, consist, story


@pytest.mark.requirement("D3.5 Fun 15", "D3.5 Fun 16", "D3.5 Fun 18")
def test_the_bundled_scenarios_timeline():
    scenario = load_scenario("diagnostics")
    recording = run(scenario)
    text = "\n".join(row.text for row in rows(recording, judge(recording)))
    said = [
        "Composition: Loco, Van, Reefer, Tank",
        "Maintenance centre declares to Loco.1: Loco, Van, Tank",
        "Reefer is in the train and not declared",
        "agrees with the train",
        "Alarm contact opens at Van.1: door\nALARM at Van.1 (place 3): door",
        "ALARM at Reefer.1 (place 4): high cargo temperature, now 11.5 °C",
    ]
    assert re.search(".*".join(map(re.escape, said)), text, re.DOTALL)
    assert parse_scenario(dump_scenario(scenario), "dump") == scenario


@pytest.mark.parametrize(
    ("sensors", "message"),
    [
        ("dor", "did you mean door?"),
        ("door high=1", "give only its name"),
        ("door; DOOR", "has door twice"),
        ("load_t, battery_v, shock_g", "4 contacts and 2 analogue inputs"),
        ("load_t above=3", "unknown or repeated setting"),
        ("load_t high=0.25", "no usable high"),
        ("load_t range=0..4000", "no usable range"),
        ("load_t low=9 high=3", "keep low below high"),
        ("load_t high=120", "inside its range of 0 to 120"),
        ("load_t range=5..5", "cannot pass"),
    ],
)
def test_a_bad_sensor_is_refused(sensors, message):
    with pytest.raises(InputError, match=f"sensors.*{re.escape(message)}"):
        story(1, consists=[consist("A", sensors=sensors)])


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (at(0, "raise_alarm", unit="A.1", sensor="load_t"), 'A.1 has no contact "load_t"; use one of door'),
        (at(0, "clear_alarm", unit="B.1", sensor="door"), "add one to the sensors of B"),
        (at(0, "set_value", unit="A.1", sensor="load_t", value=121), "give 0 to 120"),
        (at(0, "declare", unit="A.1", consists=["A", "C"]), 'there is no consist "C"'),
        (at(0, "declare", unit="B.1", consists=["A"]), "B.1 has no EVC"),
    ],
)
def test_an_event_that_cannot_happen_is_refused(event, message):
    consists = [consist("A", sensors=["door", "load_t"]), consist("B")]
    with pytest.raises(InputError, match=re.escape(message)):
        story(1, at(0, "open_desk", unit="A.1"), event, consists=consists)


def test_a_fleets_sheet_gives_the_sensors_line(tmp_path):
    path = tmp_path / "fleet.csv"
    path.write_text(
        'name;length_m;id;sensors\nVan;20;02:00:00:00:00:01;"Door, load_t high = 80,5"\n'
        "Flat;20;02:00:00:00:00:02;\n"
    )
    van, flat = load_fleet(path)[0].units({})
    assert b" c1=door a1=load_t a1_zero=0 a1_full=1200 a1_high=805 *" in find_line(van.config)
    assert find_line(flat.config).count(b"=") == 1
    path.write_bytes(van.config)
    assert load_config(path) == van.config
    path.write_bytes(van.config.replace(b"805", b"905"))
    with pytest.raises(InputError, match="the sensors line: the checksum does not match"):
        load_config(path)


def test_the_longest_configuration_fits_a_unit():
    limits = "range=-3276.7..-1000 low=-3000 high=-2000"
    sensors = ["cooling_fault", "hot_axle_box", "brake_fault", "derailment"]
    sensors += [f"cargo_temperature_c {limits}", f"brake_cylinder_kpa {limits}"]
    head = consist("x" * 40, 1000, tolerance_m=20, units=1, sensors=sensors)
    scenario = story(
        1, consists=[head, consist("B", 6000, tolerance_m=20, units=1)], radio={"no_fix_s": 3600}
    )
    image = provision(scenario, scenario.radio, random.Random(1))["x" * 40 + ".1"]
    assert len(image) < MAX_BYTES - 50
    assert Sensors(find_line(image), Config(image).oti_id).status(0) == b""
