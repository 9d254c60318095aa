"""The look that all figures share."""

import io
import logging
import warnings
import zlib

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure

# Okabe and Ito's colours and Tol's muted ones, which stay apart for colour-blind readers.
_PALETTE = (
    "#D55E00", "#555555", "#88CCEE", "#44AA99", "#117733", "#999933", "#DDCC77", "#CC6677",
    "#882255", "#AA4499", "#0072B2", "#332288", "#E69F00", "#56B4E9", "#009E73", "#CC79A7",
    "#000000",
)  # fmt: skip
_METHODS = "lns cpx slt cpt cyt prl mpt lbr ip mip cps csl lbb slope scatter resource ascent"
_COLOURS = dict(zip(_METHODS.split(), _PALETTE, strict=True))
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
        "pdf.fonttype": 42,
        "svg.hashsalt": "cnd",
    }
)


def colour(method: str) -> str:
    return _COLOURS.get(method) or _PALETTE[zlib.crc32(method.encode()) % len(_PALETTE)]


def rendered(figure: Figure, kind: str) -> bytes:
    output = io.BytesIO()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with warnings.catch_warnings():
        # A letter that no installed font has shows as a box.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(output, format=kind, dpi=160, metadata=undated)
    return output.getvalue()
