"""8N1 for two PIO state machines, at eight cycles a bit."""

# The assembler supplies the instructions' names while it runs these functions.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, untyped-decorator"

from rp2 import PIO, asm_pio

CYCLES_PER_BIT = 8


@asm_pio(out_init=PIO.OUT_HIGH, set_init=PIO.OUT_HIGH, out_shiftdir=PIO.SHIFT_RIGHT)
def transmit() -> None:
    pull()
    set(pins, 0)[6]  # type: ignore[call-overload]
    set(y, 7)  # type: ignore[call-overload]
    label("bit")
    out(pins, 1)[6]
    jmp(y_dec, "bit")
    set(pins, 1)[6]  # type: ignore[call-overload]


@asm_pio(in_shiftdir=PIO.SHIFT_RIGHT, autopush=True, push_thresh=8)
def receive() -> None:
    # The stop bit is not checked: a bad byte is for the safety code to find.
    wait(1, pin, 0)
    wait(0, pin, 0)[10]
    set(y, 7)  # type: ignore[call-overload]
    label("bit")
    in_(pins, 1)[6]  # first a bit and a half after the edge
    jmp(y_dec, "bit")
