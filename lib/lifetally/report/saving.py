"""A chart as a file."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import vl_convert
from markupsafe import Markup

from lifetally.errors import InputError
from lifetally.report.scripts import inline_json, vega_bundle
from lifetally.report.theme import CONFIG

Spec = dict[str, Any]

_PAGE = Markup("""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="data:,">
<div id="chart"></div>
<script>{bundle}</script>
<script>vegaEmbed("#chart", {spec}, {{actions: false, renderer: "svg"}});</script>
</html>
""")


def save_chart(spec: Spec, path: Path) -> None:
    """Write a Vega-Lite specification, in the form that the suffix names.

    The house theme is applied beneath the chart's own configuration. HTML opens offline.
    """
    check_chart_path(path)
    content = rendered(spec, path.suffix.lower(), path.stem)
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"{path}: cannot write the chart ({error.strerror}). Name another file."
        ) from error


def rendered(spec: Spec, suffix: str, title: str = "") -> bytes:
    """What a chart's file with this suffix holds. Only a page shows its title."""
    return _FORMS[suffix](_themed(spec), title)


def check_chart_path(path: Path) -> None:
    """Refuse a name that no chart can be saved under, before the work of making one."""
    if path.suffix.lower() not in _FORMS:
        raise InputError(f"{path}: end a chart's name with one of {', '.join(_FORMS)}.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}. Make it, or name another.")


def _themed(spec: Spec) -> Spec:
    config = dict(CONFIG)
    for key, own in spec.get("config", {}).items():
        config[key] = {**config.get(key, {}), **own} if isinstance(own, dict) else own
    # JSON has no NaN or infinity; Vega leaves out a null.
    finite: Spec = json.loads(json.dumps({**spec, "config": config}), parse_constant=lambda _: None)
    return finite


def _html(spec: Spec, title: str) -> bytes:
    return _PAGE.format(title=title, bundle=vega_bundle(), spec=inline_json(spec)).encode()


_FORMS: dict[str, Callable[[Spec, str], bytes]] = {
    ".html": _html,
    ".svg": lambda spec, _: vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]).encode(),
    ".png": lambda spec, _: vl_convert.vegalite_to_png(spec, scale=2, allowed_base_urls=[]),
    ".pdf": lambda spec, _: vl_convert.vegalite_to_pdf(spec, allowed_base_urls=[]),
}
