"""What the figures have in common. The colours are the explorer's."""

import re
from typing import Any

import plotly.graph_objects as go

INK, BENCHMARK, PUBLISHED = "#17212b", "#882255", "#8a3a00"
WARM = ("#d3d8dd", "#fbc47c", "#ee7b34", "#bd3a12", "#671400")
COOL = ("#d3d8dd", "#96c7e8", "#3f94cc", "#12609f", "#0a2f5e")
MODES = ("#46525e", "#56b4e9", "#e69f00", "#007a5a", "#cc79a7", "#f0e442")


def plain(text: str) -> str:
    """plotly reads tags and entities in its labels, and a notebook reads mathematics between dollars."""
    return re.sub(r"[&<>$]", lambda letter: f"&#{ord(letter[0])};", text)


def finish(figure: go.Figure, **layout: Any) -> go.Figure:
    common = {"template": "plotly_white", "font_color": INK, "margin": {"l": 60, "r": 30, "t": 50, "b": 50}}
    return figure.update_layout(**(common | layout))
