"""The panels that Yue's chapters 5 and 6 repeat."""

from typing import Any

import pandas as pd

from pensionlab.display import COLOURS, panels, show
from pensionlab.papers.yue_inflation.curves import MEASURES, RATIO, WEIGHTS, Curves, spaced

LOSS = "loss (bp a year)"
REGION_TITLES = {"thesis": "Thesis's region", "optimal": "Optimal region"}
RULES: dict[str, dict[str, Any]] = {
    "nominal": {"label": "nominal rule", "color": COLOURS[0], "linestyle": "-"},
    "real": {"label": "real rule", "color": COLOURS[1], "linestyle": "--"},
    "none": {"label": "no rule", "color": COLOURS[4], "linestyle": ":"},
}


def draw_mixes(curves: Curves, alt: str) -> None:
    """The weights against the initial ratio, a panel for each rule, with the free fund's behind them."""
    figure, axes = panels(1, 2, sharey=True)
    for axis, rule in zip(axes, MEASURES, strict=True):
        lines = axis.plot(curves[rule][WEIGHTS])
        for line, asset in zip(lines, WEIGHTS[:3], strict=False):
            axis.plot(curves["none"][asset], color=line.get_color(), linestyle="-", linewidth=4, alpha=0.2)
        axis.set(title=f"{rule.capitalize()} rule (pale: no rule)", xlabel=RATIO)
    axes[0].set_ylabel("share of assets")
    figure.legend(lines, map(spaced, WEIGHTS), loc="outside lower center", ncols=4)
    show(figure, alt)


def draw_rules(frames: dict[str, pd.DataFrame], y_label: str, alt: str, share: bool = True) -> None:
    """A panel for each frame, under its title, and in it a line for each rule."""
    figure, axes = panels(1, len(frames), height=3.2, sharey=share, squeeze=False)
    for axis, (title, frame) in zip(axes[0], frames.items(), strict=True):
        for rule in frame:
            axis.plot(frame[rule], **RULES[rule])
        axis.set(title=title, xlabel=RATIO)
    axes[0, 0].set_ylabel(y_label)
    axes[0, -1].legend()
    show(figure, alt)
