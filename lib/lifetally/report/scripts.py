"""What a page needs to draw its charts with no network."""

import json
from functools import cache

from markupsafe import Markup


@cache
def vega_bundle() -> Markup:
    """Vega, Vega-Lite and Vega-Embed as one script. Building it takes a second or two."""
    import vl_convert

    return Markup(vl_convert.javascript_bundle())  # type: ignore[call-arg]


def inline_json(value: object) -> Markup:
    """JSON in which no text can end the script element that holds it."""
    text = json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return Markup(text.replace("<", "\\u003c"))
