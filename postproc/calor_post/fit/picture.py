"""The picture of a fit: for each unit, the measurements with the model, and the residuals below them."""
import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..style import legend, new_figure, plain, ruled, titled
from ..units import labelled
from .data import TIME
from .findings import Fit

_KINDS = {"heat_flow": "heat flow in", "links": "flow along links", "energy": "energy"}


def _kind(keys: list[str]) -> str:
    """Of keys that share a unit. Only faces and links differ in kind and not in unit."""
    kinds = {_KINDS.get(key.split(".")[0], "temperature") for key in keys}
    return kinds.pop() if len(kinds) == 1 else "heat flow"


def _draw(fit: Fit, keys: list[str], above: Any, below: Any) -> None:
    times, history = fit.data.times, fit.prediction.history
    dots = {"marker": "o", "linestyle": "none", "markersize": 2.5 if len(fit.data.values) > 30 else 5}
    for place, key in enumerate(keys):
        column = fit.data.keys.index(key)
        colour, along = ("C0", np.full(len(fit.data.values), place)) if times is None else (f"C{place}", times)
        above.plot(along, fit.data.values[:, column], color=colour, alpha=0.6, **dots,
                   label=plain(key) if times is not None else None if place else "measured")
        below.plot(along, fit.residuals[:, column], color=colour, alpha=0.6, **dots)
        style = {"color": "black", "linewidth": 1, "label": "fitted" if key == keys[-1] else None}
        if times is None:
            above.plot([place - 0.25, place + 0.25], fit.prediction.values[[0, 0], column], **style)
        else:
            above.plot(history[TIME], history[key], **style)
    if times is None:
        below.set_xticks(range(len(keys)), [plain(key) for key in keys], rotation=30, ha="right")
    else:
        below.set_xlabel("time (s)")


def _caption(fit: Fit) -> str:
    parts = [f"{name} = {value:.5g}" + f" ± {deviation:.2g}" * (not math.isnan(deviation))
             for name, value, deviation in zip(fit.names, fit.estimate.values, fit.uncertainties)]
    text = ",  ".join(part.replace(" ", "\u00a0") for part in parts)
    return textwrap.fill(text + "  (not converged)" * (not fit.estimate.is_converged), 70)


def fit_figure(fit: Fit) -> Figure:
    units = list(dict.fromkeys(map(fit.units.of, fit.data.keys)))
    figure = new_figure(1.6 + 5.2 * len(units), 5.6)
    charts = figure.subplots(2, len(units), sharex="col", squeeze=False, gridspec_kw={"height_ratios": [2.5, 1]})
    for unit, (above, below) in zip(units, charts.T):
        keys = [key for key in fit.data.keys if fit.units.of(key) == unit]
        ruled(above).set_ylabel(labelled(_kind(keys), unit))
        ruled(below).set_ylabel(labelled("measured − fitted", fit.residual_unit(keys[0])))
        below.axhline(0, color="black", linewidth=1)
        _draw(fit, keys, above, below)
        legend(above)
    return titled(figure, _caption(fit))
