"""The trackside's plots, as sections of a page in the report's style."""

from pathlib import Path
from typing import Any

import jinja2

from oti_host._logs import report

Figure = dict[str, Any]  # a trace or a layout, as Plotly takes it

_FOLDERS = (Path(__file__).parent, Path(report.__file__).with_name("page"))
_LAYOUT = {
    "font": {"family": "system-ui, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif", "color": "#1c2530"},
    "margin": {"l": 64, "r": 56, "t": 8, "b": 44},
    "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
    "hovermode": "closest",
}


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDERS), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template).render(values)


def plot(name: str, title: str, note: str, traces: list[Figure], layout: Figure) -> str:
    return render(
        "plot.html", id=name, title=title, note=note, figure={"data": traces, "layout": _LAYOUT | layout}
    )


def plain(text: str) -> str:
    """Plotly reads tags and entities in its labels."""
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("%{", "%&#123;")
