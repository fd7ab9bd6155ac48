"""Passes packets between a unit's serial line and TRDP, and says when either side falls silent."""

from oti_host._evc.live.line import Line
from oti_host._evc.live.trdp import Carrier
from oti_host._formats.console import Clock, Output, Stop

_PASS_S = 0.005
_SILENT_MS = 2000
_NO_INPUT = "No input packet arrives, so no desk can open: `oti evc --trdp` at a --to address sends it"


def pump(line: Line, trdp: Carrier, clock: Clock, output: Output, stop: Stop, end_ms: float) -> None:
    said: dict[str, str] = {}
    sent, sent_ms = 0, 0.0

    def note(event: str, text: str, flowing: bool) -> None:
        if said.get(event) != text:
            said[event] = text
            output.say(clock.ms, event, text, flowing=flowing)

    while not stop.asked and clock.ms < end_ms:
        trdp.write(line.read())
        if back := trdp.read():
            line.write(back)
        if trdp.send_error:
            note("output", f"Cannot send to {trdp.send_error}", False)
        elif trdp.counts["sent"] != sent:
            sent, sent_ms = trdp.counts["sent"], clock.ms
            note("output", "The unit's packets are passing", True)
        elif clock.ms - sent_ms > _SILENT_MS:
            note("output", "No packet comes from the unit: check that this port is its EVC link", False)
        if trdp.partner:
            note("input", "Input packets come from {}:{}".format(*trdp.partner), True)
        elif clock.ms > _SILENT_MS:
            note("input", _NO_INPUT, False)
        line.wait(_PASS_S)
    counts = {key: trdp.counts[key] for key in ("sent", "unsent", "received", "ignored")}
    text = (
        "Sent {sent} datagrams and dropped {unsent} frames; took {received} datagrams and ignored {ignored}"
    )
    output.say(clock.ms, "end", text.format_map(counts), **counts)
