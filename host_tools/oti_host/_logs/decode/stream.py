"""Finds the frames in a capture, and which link they are from."""

import re
from collections.abc import Iterator
from itertools import islice

from cobs import cobs

from oti_host._evc.framing import MAX_FRAME_SIZE
from oti_host._logs.decode.air import RadioDecoder
from oti_host._logs.decode.evc import EvcDecoder
from oti_host._logs.decode.frame import Frame, Sequence
from oti_host._logs.decode.ocn import OcnDecoder

Decoder = EvcDecoder | OcnDecoder | RadioDecoder

_FRAME = re.compile(rb"[^\0]+")
_ENOUGH = 20
_MAX_SAMPLE = 20_000
_MAX_SOURCES = 1000


def detect(data: bytes, decoders: tuple[Decoder, ...]) -> Decoder | None:
    """The link whose safety codes are right or, where none is, whose frames these look like."""
    sealed, shaped = dict.fromkeys(decoders, 0), dict.fromkeys(decoders, 0)
    seen = 0
    for found in islice(_FRAME.finditer(data), _MAX_SAMPLE):
        seen += 1
        for decoder in decoders:
            frame = _decode(found[0], decoder)
            sealed[decoder] += frame.sealed
            shaped[decoder] += frame.kind != "?" and bool(frame.fields)
        if max(sealed.values()) >= _ENOUGH:
            break
    best = max(decoders, key=lambda decoder: (sealed[decoder], shaped[decoder]))
    return best if sealed[best] or shaped[best] * 4 > seen else None


def count_sealed(data: bytes, decoders: tuple[Decoder, ...]) -> int:
    sample = islice(_FRAME.finditer(data), 10 * _ENOUGH)
    return sum(_decode(found[0], decoder).sealed for found in sample for decoder in decoders)


def frames(data: bytes, decoder: Decoder, others: tuple[Decoder, ...] = ()) -> Iterator[Frame]:
    """Every byte of `data` but the zeros is in exactly one of them."""
    counts: dict[str, int] = {}
    for found in _FRAME.finditer(data):
        frame = _decode(found[0], decoder)
        frame.offset, frame.raw = found.start(), found[0]
        if not frame.sealed:
            at_edge = found.start() == 0 or found.end() == len(data)
            if other := next((o for o in others if o is not decoder and _decode(found[0], o).sealed), None):
                frame.problems = [f"it is a frame of the other link ({other.link.upper()}): check the wiring"]
            elif at_edge and _may_be_part(frame, decoder):
                frame.cut, frame.kind, frame.fields, frame.problems = True, "?", [], []
                frame.notes = [f"the capture {'ends' if found.end() == len(data) else 'begins'} inside it"]
        if frame.sequence:
            _follow(frame, frame.sequence, counts)
        yield frame


def _may_be_part(frame: Frame, decoder: Decoder) -> bool:
    """Not if it has the form of a whole frame, or is longer than any."""
    return len(frame.raw) < decoder.longest and (frame.kind == "?" or not frame.fields)


def _decode(encoded: bytes, decoder: Decoder) -> Frame:
    if len(encoded) > MAX_FRAME_SIZE:
        return Frame(
            problems=[f"no zero byte ends a frame for {len(encoded)} bytes: noise, or a wrong baud rate"]
        )
    try:
        content = cobs.decode(encoded)
    except cobs.DecodeError:
        return Frame(problems=["its COBS counts lead past its end: bytes were lost or damaged"])
    return decoder.decode(content) if content else Frame(problems=["it is empty"])


def _follow(frame: Frame, sequence: Sequence, counts: dict[str, int]) -> None:
    if len(counts) > _MAX_SOURCES:
        counts.clear()
    before, counts[sequence.source] = counts.get(sequence.source), sequence.number
    step = 1 if before is None else (sequence.number - before) % sequence.modulus
    if step == 0:
        frame.notes.append("it repeats the count before it, so the receiver discards it")
    elif step >= sequence.modulus // 2:
        frame.notes.append(f"the count went back from {before}: a restart, or frames out of order")
    elif step > 1:
        frame.notes.append(f"the count leapt from {before}: {step - 1} missing or damaged, or a restart")
