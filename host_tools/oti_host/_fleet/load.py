"""Reads a fleet file, TOML or CSV, and checks the rules that span its consists."""

import re
import unicodedata
from pathlib import Path

from pydantic import ValidationError

from oti_host._errors import InputError
from oti_host._fleet.model import SCENARIO_KEYS, Fleet, FleetConsist
from oti_host._fleet.sheet import Sheet, parse_sheet
from oti_host._scenario.explain import explain, show, suggest
from oti_host._scenario.model import Settings
from oti_host._text import Document, Place, decode_text, parse_toml, read_text

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
_KEYS: dict[Place, list[str]] = {
    (): list(Fleet.model_fields),
    ("settings",): list(Settings.model_fields),
    ("consist",): [key for key in FleetConsist.model_fields if key not in SCENARIO_KEYS],
}


def load_fleet(path: Path, encoding: str | None = None) -> tuple[Fleet, list[str]]:
    """The fleet, and the headings of the CSV columns that are not part of it.

    `encoding` is the code page of a file that is not Unicode.
    """
    if path.suffix.lower() in _WORKBOOKS:
        raise InputError(f'{path}: is a workbook; save its sheet as "CSV UTF-8" and give that file')
    document = _parse(path, encoding)
    try:
        fleet = Fleet.model_validate(document.data)
    except ValidationError as error:
        raise document.error(*_explain(error)) from None
    _check(fleet, document)
    return fleet, document.ignored if isinstance(document, Sheet) else []


def _parse(path: Path, encoding: str | None) -> Document:
    is_toml = path.suffix.lower() == ".toml"
    try:
        text = read_text(path)
    except InputError as error:
        if "is not UTF-8 text" not in str(error) or (is_toml and not encoding):
            raise
        # A title or a remark may be in any code page. The sheet refuses a cell that it needs and cannot read.
        try:
            text = decode_text(path.read_bytes().decode(encoding or "utf-8", "replace").encode(), str(path))
        except (LookupError, UnicodeError):
            raise InputError(f"--encoding: {encoding} is not known; give one like cp1252") from None
    if is_toml or re.search(r"^[ \t]*\[\[.*\]\]", text, re.MULTILINE):
        return parse_toml(text, str(path))
    return parse_sheet(text, str(path))


def _explain(error: ValidationError) -> tuple[Place, str]:
    place, problem = explain(error)
    found = next(found for found in error.errors() if found["loc"][:3] == place)
    if found["type"] == "extra_forbidden":
        problem = f"unknown key; {suggest(str(place[-1]), _KEYS[place[:-1][:1]])}"
    return found["loc"], problem


def _check(fleet: Fleet, document: Document) -> None:
    def entry(number: int) -> str:
        if isinstance(document, Sheet):
            return f"row {document.rows['consist', number]}"
        return f"consist {number + 1}"

    if not fleet.consist:
        raise InputError(f"{document.source}: lists no consist; add one")
    names: dict[str, int] = {}
    owners: dict[str, str] = {}
    for number, consist in enumerate(fleet.consist):
        # Names become file names, which some systems compare in this way.
        first = names.setdefault(unicodedata.normalize("NFC", consist.name).casefold(), number)
        if first != number:
            problem = f"{show(consist.name)} is also the name of {entry(first)} (letter case is ignored)"
            raise document.error(("consist", number, "name"), f"{problem}; list each consist once")
        ids = consist.ids or ()
        if len(ids) != consist.units:
            problem = f"has {len(ids)} for {consist.units} unit{'s' * (consist.units - 1)}"
            fix = 'give each unit one identifier, like "02:00:00:00:00:01"; a consist has one or two units'
            raise document.error(("consist", number, "ids"), f"{problem}; {fix}")
        for index, (unit, oti_id) in enumerate(zip(consist.unit_names, ids, strict=True)):
            if oti_id in owners:
                problem = f"{oti_id} is already the identifier of {owners[oti_id]}; give each unit its own"
                raise document.error(("consist", number, "ids", index), problem)
            owners[oti_id] = f"{unit} ({entry(number)})"
