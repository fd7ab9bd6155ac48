"""The faults. They lie at the joint between A and B, or on the way to it from the master in A."""

from typing import Any, NamedTuple

Table = dict[str, Any]


class Fault(NamedTuple):
    """`condition` is its name in the table; several faults may share one.

    In `event`, NEAR and FAR stand for the units at the joint and LAST for B's far one. A fault lasts until
    just after the split, unless it is a seized sign. A lack of equipment has `lacks`, B's keys, and no event.
    """

    condition: str
    event: Table
    lacks: Table | None = None


MASTER, NEAR, FAR, LAST = "A.1", "near", "far", "last"
FRONT_M, REAR_M = 75, 50

_NEAR, _FAR = {"consist": "A", "end": 2}, {"consist": "B", "end": 1}
_LINK = {"after": "A", "for_s": 1}  # each story sets `for_s`
_EVC = {"unit": MASTER, "for_s": 1}

FAULTS = (
    Fault("contact_stuck_open", {"do": "stick_coupler", **_NEAR, "reads": "open"}),
    Fault("contact_stuck_closed", {"do": "stick_coupler", **_NEAR, "reads": "closed"}),
    Fault("one_contact_stuck", {"do": "stick_coupler", **_NEAR, "reads": "open", "contact": 1}),
    Fault("contacts_bounce", {"do": "bounce_coupler", **_NEAR, "for_s": 1}),
    Fault("far_contact_stuck_open", {"do": "stick_coupler", **_FAR, "reads": "open"}),
    Fault("loop_stuck_open", {"do": "stick_loop", **_NEAR, "reads": "open"}),
    Fault("loop_stuck_closed", {"do": "stick_loop", **_NEAR, "reads": "closed"}),
    Fault("cable_cut", {"do": "cut_link", "after": "A"}),
    Fault("inner_cable_cut", {"do": "cut_link", "inside": "A"}),
    Fault("frames_lost", {"do": "drop_frames", **_LINK, "rate": 1, "direction": "backward"}),
    Fault("frames_lost", {"do": "delay_frames", **_LINK, "delay_ms": 600}),
    Fault("frames_lost", {"do": "replay_link", **_LINK}),
    Fault("outward_frames_lost", {"do": "drop_frames", **_LINK, "rate": 1, "direction": "forward"}),
    Fault("frames_repeated", {"do": "repeat_frames", **_LINK, "rate": 1, "delay_ms": 600}),
    Fault("noise", {"do": "noise_burst", **_LINK}),
    Fault("bit_errors", {"do": "corrupt_bits", **_LINK, "rate": 0.03}),
    Fault("reflection", {"do": "reflect_frames", **_LINK}),
    Fault("foreign_frames", {"do": "foreign_frames", **_LINK}),
    Fault("unit_off", {"do": "power_off", "unit": NEAR}),
    Fault("neighbour_off", {"do": "power_off", "unit": FAR}),
    Fault("oti_i_fails", {"do": "fail", "unit": NEAR, "part": "oti_i"}),
    Fault("far_oti_i_fails", {"do": "fail", "unit": LAST, "part": "oti_i"}),
    Fault("far_oti_l_fails", {"do": "fail", "unit": LAST, "part": "oti_l"}),
    Fault("configuration_damaged", {"do": "corrupt_config", "unit": NEAR, "part": "oti_i", "bit": 200}),
    Fault("evc_link_silent", {"do": "drop_telegrams", **_EVC, "rate": 1}),
    Fault("evc_restarts", {"do": "restart_evc", **_EVC}),
    Fault("wrong_stored_length", {"do": "store_length", "unit": MASTER, "length_m": FRONT_M}),
    Fault("no_loop", {}, lacks={"loop": False}),
    Fault("unequipped_neighbour", {}, lacks={"units": 0}),
)
