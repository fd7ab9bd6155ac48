"""The HTML templates. A page elsewhere can use the report's styles."""

from pathlib import Path

import jinja2


def template(name: str, *folders: Path) -> jinja2.Template:
    loader = jinja2.FileSystemLoader((*folders, Path(__file__).with_name("page")))
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(name)
