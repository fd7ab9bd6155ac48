"""`oti ports`: list the boards on USB."""

import json

import click
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from oti_host._formats.text import aligned, one_line

FORMAT_VERSION = 1
_PICO_WITH_MICROPYTHON = (0x2E8A, 0x0005)


@click.command("ports")
@click.option(
    "--all", "every", is_flag=True, help="List the other serial ports too, such as RS-422 adapters."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(every: bool, as_json: bool) -> None:
    """List the Picos that run MicroPython.

    No port is opened, so no unit is disturbed. `oti info --port PORT` tells which unit a board is.
    """
    found = [_describe(port) for port in sorted(comports())]
    shown = [port for port in found if every or port["is_board"]]
    if as_json:
        click.echo(json.dumps({"version": FORMAT_VERSION, "ports": shown}, indent=2))
        return
    if shown:
        keys = ("port", "description", "usb_id", "serial_number", "usb_socket")
        rows = [["Port", "Device", "USB ID", "Serial number", "USB socket"]]
        rows += [[one_line(str(port[key] or "-")) for key in keys] for port in shown]
        click.echo("\n".join(aligned(rows)))
    if not any(port["is_board"] for port in found):
        click.echo(
            "No board was found. A Pico needs MicroPython (see docs/guide/boards.md) and a cable "
            "that carries data. `oti rehearse` gives an emulated board.",
            err=True,
        )
    if len(found) > len(shown):
        click.echo(f"Other serial ports: {len(found) - len(shown)}. --all lists them.", err=True)


def _describe(port: ListPortInfo) -> dict[str, object]:
    is_board = (port.vid, port.pid) == _PICO_WITH_MICROPYTHON
    return {
        "port": port.device,
        "is_board": is_board,
        "description": "Pico with MicroPython" if is_board else port.description,
        "usb_id": None if port.vid is None else f"{port.vid:04x}:{port.pid:04x}",
        "serial_number": port.serial_number,
        "usb_socket": port.location,
    }
