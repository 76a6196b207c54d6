"""The look of every chart.

The colours are Okabe and Ito's, which readers with any common colour blindness can tell apart.
"""

from typing import Any

BLUE = "#0072b2"
VERMILION = "#d55e00"
GREEN = "#009e73"
PURPLE = "#cc79a7"
ORANGE = "#e69f00"
SKY = "#56b4e9"
INK = "#1f2933"
GREY = "#66727f"
FAINT = "#e4e8ec"

PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK, GREY)
SEX_COLOURS = {"male": BLUE, "female": VERMILION, "all": GREEN}

FONT = "Vazirmatn, 'Liberation Sans', Arial, sans-serif"
WIDTH = 640
HEIGHT = 320

_TEXT = {"labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal"}

# A Vega-Lite `config`.
CONFIG: dict[str, Any] = {
    "font": FONT,
    "background": "white",
    "view": {"stroke": None, "continuousWidth": WIDTH, "continuousHeight": HEIGHT},
    "range": {"category": list(PALETTE)},
    "mark": {"color": BLUE},
    "title": {
        "anchor": "start",
        "color": INK,
        "fontSize": 15,
        "offset": 12,
        "subtitleColor": GREY,
    },
    "axis": {
        **_TEXT,
        "domainColor": GREY,
        "gridColor": FAINT,
        "labelColor": INK,
        "tickColor": GREY,
        "titleColor": GREY,
        "titlePadding": 8,
    },
    "legend": {**_TEXT, "labelColor": INK, "labelLimit": 320, "orient": "top", "titleColor": GREY},
    "header": {**_TEXT, "labelColor": INK, "titleColor": GREY},
}
