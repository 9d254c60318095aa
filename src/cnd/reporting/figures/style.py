"""The look that all figures share."""

import io
import logging
import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from cnd.reporting.tables.standings import Contest
from cnd.reporting.tables.table import counted

WIDTH = 6.6

Looks = dict[str, dict[str, Any]]  # By column: its colour, marker and line.

# Okabe and Ito's colours and Tol's muted ones, which stay apart for colour-blind readers.
# The methods of one family differ most.
_COLOURS = {
    "lns": "#D55E00", "cpx": "#555555", "slt": "#88CCEE", "cpt": "#E69F00", "cyt": "#117733",
    "prl": "#AA4499", "mpt": "#332288", "lbr": "#CC6677", "ip": "#44AA99", "mip": "#999933",
    "cps": "#56B4E9", "csl": "#882255", "lbb": "#0072B2", "slope": "#009E73", "scatter": "#DDCC77",
    "resource": "#CC79A7", "ascent": "#000000", "greedy": "#661100", "rounding": "#999999",
}  # fmt: skip
_PALETTE = tuple(_COLOURS.values())
_PLACES = {method: place for place, method in enumerate(_COLOURS)}
# So many colours cannot all be told apart, so each goes with a marker of its own.
_MARKERS = "*sv^<>DdPXophH8x+12"
_DASHES = ("-", "--", ":", "-.")
_WIDE_FONTS = ("Noto Sans CJK JP", "Hiragino Sans", "Yu Gothic", "IPAGothic", "Arial Unicode MS")

_installed = {font.name for font in font_manager.fontManager.ttflist}
logging.getLogger("fontTools").setLevel(logging.ERROR)
matplotlib.rcParams.update(
    {
        "font.family": ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in _installed)],
        "font.size": 8.5,
        "text.parse_math": False,  # A user's $ is a dollar.
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "figure.constrained_layout.use": True,
        "legend.frameon": False,
        "lines.linewidth": 1.1,
        "lines.markersize": 4.5,
        "pdf.fonttype": 42,
        "svg.hashsalt": "cnd",
    }
)


def colour(method: str) -> str:
    return _PALETTE[_place(method)]


def _place(method: str) -> int:
    return _PLACES.get(method, 1 + zlib.crc32(method.encode()) % (len(_PALETTE) - 1))


def looks_of(methods: Mapping[str, str], is_by_place: bool = False) -> Looks:
    """Columns of one colour differ in their markers and lines."""
    looks: Looks = {}
    for index, (column, method) in enumerate(methods.items()):
        place = 3 * index % len(_PALETTE) if is_by_place else _place(method)
        alike = sum(look["color"] == _PALETTE[place] for look in looks.values())
        looks[column] = {
            "color": _PALETTE[place],
            "marker": _MARKERS[(place + alike) % len(_MARKERS)],
            "linestyle": _DASHES[alike % len(_DASHES)],
        }
    return looks


def panels(figure: Figure, contests: Sequence[Contest]) -> Iterator[tuple[Axes, Contest]]:
    """One for each set, two abreast. The figure's height is that of one row."""
    columns, rows = min(len(contests), 2), (len(contests) + 1) // 2
    figure.set_figheight(min(rows * figure.get_figheight(), 8.8))
    for place, contest in enumerate(contests, start=1):
        title = counted(len(contest.problems), contest.set)
        yield figure.add_subplot(rows, columns, place, title=title), contest


def plain_ticks(*all_axes: Axis) -> None:
    for axis in all_axes:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
        axis.grid(color="0.92")


def add_key(figure: Figure, looks: Looks, columns: int = 6) -> None:
    if looks:
        keys = [Line2D([], [], label=column[:24], **look) for column, look in looks.items()]
        columns = min(columns, len(keys), 90 // (max(map(len, looks)) + 7) or 1)
        figure.set_figheight(figure.get_figheight() + 0.18 * (len(keys) // columns))
        figure.legend(handles=keys, loc="outside lower center", ncols=columns, columnspacing=1)


def rendered(figure: Figure, kind: str) -> bytes:
    output = io.BytesIO()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with warnings.catch_warnings():
        # A letter that no installed font has shows as a box.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(output, format=kind, dpi=160, metadata=undated)
    return output.getvalue()
