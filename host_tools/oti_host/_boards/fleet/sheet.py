"""Reads a fleet from CSV as spreadsheets save it, into the shape that the TOML file has."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise
from typing import Any

from pydantic.fields import FieldInfo

from oti_host._boards.fleet.model import ANY_RADIO_KEY, SCENARIO_KEYS, Fleet, FleetConsist
from oti_host._formats.errors import InputError
from oti_host._formats.explain import show, suggest
from oti_host._formats.settings import Settings
from oti_host._formats.text import Document, Place, one_line

UNREADABLE = "\ufffd"  # stands for a byte of an unknown code page

_DELIMITERS = ";\t,|"
_MAX_TITLE_ROWS = 50
_MAX_HEADINGS = 200
_ID_COLUMNS = ("id_1", "id_2")
_CONSIST_FIELDS = {k: f for k, f in FleetConsist.model_fields.items() if k not in (*SCENARIO_KEYS, "ids")}
# These hold for the whole fleet, so every row that fills one in must agree.
_FLEET_FIELDS = {"version": Fleet.model_fields["version"], **Settings.model_fields}
_COLUMNS = (*_CONSIST_FIELDS, *_ID_COLUMNS, *_FLEET_FIELDS)
_REQUIRED = ("name", "length_m", "id_1")
_SPELLINGS = {
    **{column.replace("_", ""): column for column in _COLUMNS},
    **{"consist": "name", "id": "id_1", "otiid": "id_1", "otiid1": "id_1", "otiid2": "id_2"},
}
_NUMBER = re.compile(r"[+-]?(\d{1,12}([.,]\d*)?|[.,]\d+)(e[+-]?\d{1,2})?", re.ASCII | re.IGNORECASE)
_FROM_ZERO = ("wagons_m", "no_fix_s")  # up to over 1000
_THOUSANDS = re.compile(r"[1-4][.,]\d{3}")
_ROUNDED_NUMBER = re.compile(r"\d([.,]\d+)?E\+\d+")


@dataclass(frozen=True)
class Sheet(Document):
    """Names a place by its row and column, as the spreadsheet shows them."""

    rows: dict[Place, int] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)  # the headings of other columns

    def error(self, place: Place, problem: str) -> InputError:
        row = self.rows.get(place[:2])
        column = place[2:] if place[0] == "consist" else place[-1:]
        if column[:1] == ("ids",):
            column = (_ID_COLUMNS[int(column[1])] if column[1:] else " and ".join(_ID_COLUMNS),)
        return self.refusal(row, str(column[0]) if column else "", problem)

    def refusal(self, row: int | None, column: str, problem: str) -> InputError:
        parts = (self.source, f"row {row}" if row else "", column[:60], problem)
        return InputError(one_line(": ".join(part for part in parts if part)))


def parse_sheet(text: str, source: str) -> Sheet:
    sheet = Sheet({"consist": [], "settings": {}}, source)
    delimiter, first = _find_header(text, sheet)
    rows = islice(_rows(text, delimiter, sheet), first - 1, None)
    _, headings = next(rows)
    columns = _columns(headings, first, sheet)
    for row, cells in rows:
        is_remark = bool(cells) and cells[0].startswith("#") and not any(cells[1:])
        if is_remark or cells == headings or not any(cells):
            continue
        # An unquoted decimal comma shifts the later cells, even if only an empty one falls off the end.
        if any(cells[len(headings) :]) or (
            len(cells) > len(headings) and _has_split_number(cells, delimiter)
        ):
            fix = f'put a value that holds "{delimiter}" in quotes, or give the column a heading'
            raise sheet.refusal(row, "", f"has {len(cells)} cells for {len(headings)} headings; {fix}")
        values = {column: cell for column, cell in zip(columns, cells, strict=False) if column and cell}
        if values:
            _add_row(values, row, sheet)
    return sheet


def _has_split_number(cells: list[str], delimiter: str) -> bool:
    return delimiter == "," and any(a.isdigit() and b.isdigit() for a, b in pairwise(cells))


def _rows(text: str, delimiter: str, sheet: Sheet) -> Iterator[tuple[int, list[str]]]:
    row, ended = 0, False

    def lines() -> Iterator[str]:
        nonlocal ended
        yield from io.StringIO(text)
        ended = True

    try:
        for row, cells in enumerate(csv.reader(lines(), delimiter=delimiter, skipinitialspace=True), 1):
            if ended:  # the open quote has swallowed every later row
                raise sheet.refusal(row, "", 'has a quote (") that is never closed; close or remove it')
            yield row, [_trim(cell) for cell in cells]
    except csv.Error as error:
        raise sheet.refusal(row + 1, "", f"is not CSV ({error}); look for an unclosed quote") from None


def _trim(cell: str) -> str:
    """Without blanks, and without the marks that make a spreadsheet keep a value as text."""
    cell = cell.replace("\u200b", "").replace("\ufeff", "").replace("\xa0", " ").strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _column(heading: str) -> str | None:
    return _SPELLINGS.get(re.sub(r"[\W_]", "", heading.lower()))


def _find_header(text: str, sheet: Sheet) -> tuple[str, int]:
    """The delimiter and the row that give the most known headings."""
    found = []
    for delimiter in _DELIMITERS:
        try:
            for row, cells in islice(_rows(text, delimiter, sheet), _MAX_TITLE_ROWS):
                found.append((len(set(map(_column, cells)) - {None}), -row, delimiter))
        except InputError:
            continue  # reported later, if this is the file's delimiter
    known, row, delimiter = max(found, default=(0, 0, ""))
    if not known:
        fix = f"add a row that names the columns {', '.join(_REQUIRED)}"
        raise sheet.refusal(None, "", f"has no headings in its first {_MAX_TITLE_ROWS} rows; {fix}")
    return delimiter, -row


def _columns(headings: list[str], row: int, sheet: Sheet) -> list[str | None]:
    if sum(map(bool, headings)) > _MAX_HEADINGS:
        raise sheet.refusal(row, "", f"has over {_MAX_HEADINGS} headings; remove columns that are not needed")
    columns = [_column(heading) for heading in headings]
    # A wired fleet may well have a column such as "Wagon" or "Position".
    known = [each for each in _COLUMNS if "radio" in columns or each not in ("radio", *ANY_RADIO_KEY)]
    for heading, column in zip(headings, columns, strict=True):
        if column and columns.count(column) > 1:
            raise sheet.refusal(row, heading, f"is one of two columns for {column}; keep one")
        if heading and not column:
            # A mistyped tolerance must not pass as a remark: the train would be reported too short.
            word = re.sub(r"\W+", "_", heading.lower()).strip("_")
            fix = suggest(word, known)
            if fix.endswith("?"):
                raise sheet.refusal(row, heading, f"unknown column; {fix} If not, rename it")
            sheet.ignored.append(heading)
    for column in _REQUIRED:
        if column not in columns:
            raise sheet.refusal(row, "", f"has no column {column}; add one with that heading")
    return columns


def _add_row(cells: dict[str, str], row: int, sheet: Sheet) -> None:
    for column in _REQUIRED:
        may_be_tail = cells.get("radio", "head").lower() != "head"
        if column not in cells and not (column == "length_m" and may_be_tail):
            raise sheet.refusal(row, column, "is empty; fill it in, or remove the row if it is no consist")
    consist: dict[str, Any] = {"ids": [cells[column] for column in _ID_COLUMNS if column in cells]}
    for column, cell in cells.items():
        try:
            value = _value(column, cell, _CONSIST_FIELDS.get(column) or _FLEET_FIELDS.get(column))
        except ValueError as error:
            raise sheet.refusal(row, column, f"{show(cell)} {error}") from None
        if column in _CONSIST_FIELDS:
            consist[column] = value
        elif column in _FLEET_FIELDS:
            _set_for_fleet(column, value, row, sheet)
    sheet.rows["consist", len(sheet.data["consist"])] = row
    sheet.data["consist"].append(consist)


def _set_for_fleet(column: str, value: str | float, row: int, sheet: Sheet) -> None:
    is_setting = column in Settings.model_fields
    table, place = (sheet.data["settings"], ("settings", column)) if is_setting else (sheet.data, (column,))
    first = sheet.rows.setdefault(place, row)
    sheet.rows.setdefault(place[:1], row)
    if str(table.setdefault(column, value)).lower() != str(value).lower():
        problem = f"differs from {show(table[column])} in row {first}; the whole fleet has one value"
        raise sheet.refusal(row, column, f"{show(value)} {problem}")


def _value(column: str, cell: str, declared: FieldInfo | None) -> str | float:
    if UNREADABLE in cell:
        raise ValueError('is not UTF-8; save the file as "CSV UTF-8", or name its code page with --encoding')
    if declared is None or declared.annotation not in (int, float):
        if _ROUNDED_NUMBER.fullmatch(cell):
            raise ValueError("was rounded by the spreadsheet; format the column as text and enter it again")
        return cell
    # Taking "1,250" for a decimal is no guess: no other column's range holds both a number and 1000 times it.
    unit = column.rpartition("_")[2] if column.endswith(("_m", "_ms", "_s", "_kpa")) else ""
    number = cell.lower().removeprefix("'").removesuffix(unit).strip()
    if column in _FROM_ZERO and _THOUSANDS.fullmatch(number):
        raise ValueError("may be a decimal or have a thousands separator; write it like 1250 or 1.25")
    if not _NUMBER.fullmatch(number):
        raise ValueError("is not a number; write one like 12.5 or 12,5, with no thousands separator")
    return float(number.replace(",", "."))
