"""The options that name an MQTT broker."""

from typing import Any

import click
from click.decorators import FC

from oti_host._evc.live.broker import PASSWORD_VARIABLE, Access, parse_access
from oti_host._formats.errors import InputError

_OPTIONS = {
    "broker": ("URL", "The maintenance centre's broker: mqtt://HOST[:PORT], or mqtts:// for TLS."),
    "train": ("NAME", "The train's name at the centre; its topics are oti/NAME/..."),
    "topic_prefix": ("TOPIC", "In place of oti in the topics."),
    "username": ("NAME", f"For the broker. The password comes from --password-file or {PASSWORD_VARIABLE}."),
    "password_file": ("FILE", "Its first line is the password."),
    "ca_file": ("FILE", "The authority to trust, in place of the system's."),
    "cert_file": ("FILE", "A client certificate."),
    "key_file": ("FILE", "Its key, if that is not in the same file."),
}


def broker(command: FC) -> FC:
    for name, (metavar, text) in reversed(_OPTIONS.items()):
        command = click.option(f"--{name.replace('_', '-')}", metavar=metavar, help=text)(command)
    return command


def take_access(arguments: dict[str, Any]) -> Access | None:
    """Removes these options from a command's arguments. None if no broker is given."""
    given = {name: value for name in _OPTIONS if (value := arguments.pop(name)) is not None}
    if given and "broker" not in given:
        raise InputError(
            f"--{next(iter(given)).replace('_', '-')}: needs --broker URL; there is no default address"
        )
    return parse_access(**given) if given else None
