"""Matplotlib figures as inline SVG.

Text stays text, so the reader's browser supplies the glyphs and Japanese needs no font here.
Matplotlib then cannot measure such text: margins are fixed, and titles and legends are HTML.
"""

import hashlib
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup, escape
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from yure.arrays import Floats

INK, SOFT, RULE = "#1c2430", "#535e6e", "#d7dce3"
AXIS_COLOURS = {"x": "#1f5fa8", "y": "#b4531a", "z": SOFT}
LEVEL_COLOURS = {"green": "#17703f", "yellow": "#b98600", "red": "#b71c1c", "unknown": "#4b5563"}
# Widths in inches that fill the page with one, two or three plots abreast.
FULL_IN, HALF_IN, THIRD_IN = 7.2, 3.5, 2.3

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "yure",
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 8,
    "text.color": INK,
    "lines.linewidth": 0.9,
    "axes.edgecolor": SOFT,
    "axes.labelcolor": SOFT,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8ebef",
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.7,
    "xtick.color": SOFT,
    "ytick.color": SOFT,
    "xtick.major.size": 2,
    "ytick.major.size": 2,
    "xtick.minor.size": 1,
    "ytick.minor.size": 1,
    "path.simplify_threshold": 0.2,
}


@dataclass
class Plot:
    """`svg` is filled in when the `with plot(...)` block ends."""

    axes: Axes
    svg: Markup


@contextmanager
def plot(
    description: str,
    x_label: str,
    y_label: str,
    size_in: tuple[float, float] = (HALF_IN, 2.1),
    margins_in: tuple[float, float, float, float] = (0.58, 0.4, 0.12, 0.1),
) -> Iterator[Plot]:
    """One pair of axes. Margins are left, bottom, right, top; screen readers say `description`."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        (width, height), (left, bottom, right, top) = size_in, margins_in
        figure = Figure(figsize=size_in)
        box = (left / width, bottom / height)
        axes = figure.add_axes((*box, 1 - box[0] - right / width, 1 - box[1] - top / height))
        axes.set(xlabel=x_label, ylabel=y_label)
        # Placing the labels by hand also saves measuring every tick.
        axes.xaxis.set_label_coords(0.5, -0.23 / (height - bottom - top))
        axes.yaxis.set_label_coords(-(left - 0.15) / (width - left - right), 0.5)
        axes.set_title("", y=1)
        for axis, length_in in ((axes.xaxis, width), (axes.yaxis, 1.4 * height)):
            axis.set_major_locator(MaxNLocator(max(3, int(1.7 * length_in)), steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(_tick))
        made = Plot(axes, Markup())
        yield made
        made.svg = _inline(figure, description)


def log_frequency(axes: Axes, low_hz: float, high_hz: float) -> None:
    """Makes x a logarithmic axis with plain 1, 2, 5 ticks."""
    axes.set_xscale("log")
    ticks = np.outer(10.0 ** np.arange(-3, 5), [1, 2, 5]).ravel()
    axes.set_xticks(ticks[(ticks >= low_hz) & (ticks <= high_hz)])
    axes.set_xticks([], minor=True)
    axes.xaxis.set_major_formatter(FuncFormatter(_tick))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlim(low_hz, high_hz)


def thin(x: Floats, y: Floats, bins: int = 700) -> tuple[Floats, Floats]:
    """At most two points a bin, its lowest and highest, so that every peak and gap shows."""
    size = -(-len(y) // bins)
    if size <= 2:
        return x, y
    rows = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    # argmin and argmax stop at a NaN, which keeps a gap; the nan-free pair keeps the peak by it.
    filled = np.where(np.isnan(rows), 0.0, rows)
    picks = np.stack([filled.argmin(axis=1), filled.argmax(axis=1), rows.argmax(axis=1)], axis=1)
    index = np.unique(np.minimum(picks + size * np.arange(len(rows))[:, None], len(y) - 1))
    return x[index], y[index]


def _tick(value: float, _: object) -> str:
    return f"{value:z.6g}".replace("-", "−")


def _inline(figure: Figure, description: str) -> Markup:
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", transparent=True)
    text = buffer.getvalue()
    body = text[text.index("</defs>") + len("</defs>") :]  # past the metadata and a global style
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    body = re.sub(r' d="[^"]*"', lambda path: re.sub(r"(\.\d\d)\d+", r"\1", path[0]), body)
    body = re.sub(r"\s*\n\s*", " ", body)
    # Several figures share a page, so their ids must differ.
    prefix = hashlib.sha256((description + body).encode(errors="replace")).hexdigest()[:6]
    body = re.sub(
        r"<[^>]+>",
        lambda tag: re.sub(r'( id="|href="#|url\(#)', rf"\1p{prefix}", tag[0]),
        body,
    )
    body = re.sub(r"font-family: [^;\"]*;? ?", "", body)
    width_pt, height_pt = 72 * figure.get_size_inches()
    head = f'<svg class="plot" viewBox="0 0 {width_pt:g} {height_pt:g}" role="img"'
    return Markup(f'{head} aria-label="{escape(description)}">{body}')
