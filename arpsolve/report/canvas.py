"""The look that the plots share. pyplot is never imported, so the user's backend stays as it is."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import style
from matplotlib.figure import Figure
from PIL import Image

INK, FAINT, BLUE, ORANGE = "#1c2733", "#d5dbe1", "#1f64b0", "#c8500f"

_STYLE = {
    "text.parse_math": False,  # A name with dollar signs is not a formula.
    "text.color": INK,
    "svg.fonttype": "none",
    "svg.hashsalt": "arpsolve",
    "axes.edgecolor": "#8793a0",
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


@contextmanager
def canvas(width: float, height: float) -> Iterator[Figure]:
    """Yield a figure of this size in inches, in the report's style.

    The user's own settings of matplotlib come back afterwards.
    """
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield Figure(figsize=(width, height))


def rendered(figure: Figure, format: str, trim: bool = True, dots: int = 160) -> bytes:
    """Return a figure in the `format` svg or png. With `trim`, its blank margins are cut off."""
    file = io.BytesIO()
    figure.savefig(
        file,
        format=format,
        dpi=dots,
        bbox_inches="tight" if trim else None,
        metadata={"Date": None} if format == "svg" else None,
    )
    return file.getvalue()


def in_few_colours(png: bytes) -> bytes:
    """Return a PNG with a palette, which for a plot takes a third of the bytes."""
    file = io.BytesIO()
    Image.open(io.BytesIO(png)).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(
        file, "png"
    )
    return file.getvalue()
