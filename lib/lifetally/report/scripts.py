"""What a page needs to draw its charts with no network."""

import json
import zlib
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from markupsafe import Markup

from lifetally.packaged import cache_folder

# An account may have no home, or a cache that it cannot write. zlib's checksum finds any damage.
_NO_CACHE = (OSError, RuntimeError, zlib.error)


@cache
def vega_bundle() -> Markup:
    """Vega, Vega-Lite and Vega-Embed as one script. It takes seconds to build, so it is kept."""
    with suppress(*_NO_CACHE):
        return Markup(zlib.decompress(_kept().read_bytes()).decode())
    import vl_convert

    bundle = Markup(vl_convert.javascript_bundle())  # type: ignore[call-arg]
    with suppress(*_NO_CACHE):
        _kept().parent.mkdir(parents=True, exist_ok=True)
        _kept().write_bytes(zlib.compress(bundle.encode()))
    return bundle


def _kept() -> Path:
    return cache_folder() / f"vega-{version('vl-convert-python')}.zlib"


def inline_json(value: object) -> Markup:
    """JSON in which no text can end the script element that holds it."""
    text = json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return Markup(text.replace("<", "\\u003c"))
