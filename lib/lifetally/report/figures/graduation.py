"""The chart of `lifetally graduate`."""

from collections.abc import Mapping

import altair as alt
import pandas as pd

from lifetally.report.theme import HEIGHT, PALETTE, SEX_COLOURS, WIDTH


def fit_chart(fits: Mapping[str, pd.DataFrame], method: str, level: float) -> alt.LayerChart:
    """Crude rates as dots and graduated rates as lines in their bands, on a logarithmic scale.

    Each frame is a `Fit.to_frame()`, under the name of its group.
    """
    frame = pd.concat(fit.assign(group=name) for name, fit in fits.items())
    frame = frame[["group", "age", "crude", "graduated", "lower", "upper"]]
    # A logarithmic scale has no place for an age without exits.
    frame = frame.assign(crude=frame["crude"].where(frame["crude"] > 0))
    drawn = frame[["crude", "graduated"]].to_numpy().ravel()
    drawn = drawn[drawn > 0]
    scale = alt.Scale(type="log", domain=[drawn.min() / 2, min(drawn.max() * 2, 1)], nice=False)
    colours = [SEX_COLOURS.get(name.removeprefix("sex="), "") for name in fits]
    rows = [dict(zip(frame.columns, row, strict=True)) for row in frame.itertuples(index=False)]
    base = alt.Chart(alt.InlineData(values=rows)).encode(
        x=alt.X("age:Q", title="Age", scale=alt.Scale(zero=False), axis=alt.Axis(format="d")),
        color=alt.Color(
            "group:N",
            scale=alt.Scale(domain=list(fits), range=colours if all(colours) else list(PALETTE)),
            legend=alt.Legend(title=None, symbolOpacity=1) if len(fits) > 1 else None,
        ),
    )

    def rate(column: str) -> alt.Y:
        return alt.Y(
            f"{column}:Q", title="Probability of exit, q", scale=scale, axis=alt.Axis(tickCount=5)
        )

    return alt.LayerChart(
        layer=[
            base.mark_area(opacity=0.2, clip=True).encode(y=rate("lower"), y2="upper:Q"),
            base.mark_line(clip=True).encode(y=rate("graduated")),
            base.mark_circle(size=24).encode(
                y=rate("crude"), tooltip=["age:Q", "crude:Q", "graduated:Q"]
            ),
        ],
        width=WIDTH,
        height=HEIGHT,
        title=alt.Title(
            f"Rates graduated by {method}",
            subtitle=f"Dots are crude rates; the band is {100 * level:g}%.",
        ),
    )
