"""LaTeX formulas for the HTML report."""

import base64
import html
import io

import matplotlib
from latex2mathml.converter import convert
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import math_to_image

_FONT = FontProperties(size=14, math_fontfamily="cm")


def drawn(formula: str) -> str:
    """As outlines, since a browser without a maths font misplaces the indices of MathML."""
    image = io.BytesIO()
    try:
        with matplotlib.rc_context({"text.parse_math": True}):
            math_to_image(f"${formula}$", image, _FONT, format="svg")
    except ValueError:  # Matplotlib knows only a part of LaTeX.
        return mathml(formula)
    source = f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
    return f'<img class="formula" alt="{html.escape(formula)}" src="{source}">'


def mathml(formula: str) -> str:
    return convert(formula, display="block")
