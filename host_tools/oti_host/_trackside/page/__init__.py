"""The trackside's plots, as sections of a page in the report's style."""

from pathlib import Path
from typing import Any

from oti_host._logs.report.templates import template

Figure = dict[str, Any]  # a trace or a layout, as Plotly takes it

_LAYOUT = {
    "font": {"family": "system-ui, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif", "color": "#1c2530"},
    "margin": {"l": 64, "r": 56, "t": 8, "b": 44},
    "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
    "hovermode": "closest",
}


def render(name: str, **values: Any) -> str:
    return template(name, Path(__file__).parent).render(values)


def plot(name: str, title: str, note: str, traces: list[Figure], layout: Figure) -> str:
    return render(
        "plot.html", id=name, title=title, note=note, figure={"data": traces, "layout": _LAYOUT | layout}
    )


def plain(text: str) -> str:
    """Plotly reads tags and entities in its labels."""
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("%{", "%&#123;")
