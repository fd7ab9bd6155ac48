"""`oti build`: compile the firmware into a bundle."""

import click

from oti_host._boards import bundle as bundles
from oti_host._formats.text import one_line


@click.command("build")
@click.option("--out", metavar="DIR", required=True, help="A new or empty folder, or an earlier bundle.")
@click.option(
    "--arch",
    type=click.Choice(list(bundles.ARCHITECTURES.values()), case_sensitive=False),
    metavar="NAME",
    default=bundles.PICO,
    help="The board's processor, as `oti info` names it. The default is the Pico's, armv6m.",
)
def command(out: str, arch: str) -> None:
    """Compile the firmware into a bundle with a manifest of hashes.

    The same source gives the same bytes. `oti flash` builds by itself: a bundle is for keeping one exact
    build and putting it on many boards, with `oti flash --bundle DIR`.
    """
    bundle = bundles.build(arch)
    bundles.save(bundle, out)
    manifest, size = bundle.manifest, sum(map(len, bundle.files.values()))
    click.echo(
        f"Wrote firmware {manifest.firmware} (build {manifest.build}) for {arch} to {one_line(out)}: "
        f"{len(bundle.files)} files, {size} bytes."
    )
