"""The fonts of the figures that we save."""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

from fontTools import subset
from matplotlib.font_manager import FontEntry, findfont, fontManager

_FULL = "DejaVu Sans"
_SMALL = "DejaVu Sans Latin"
_WIDE = ("Noto Sans CJK JP", "PingFang SC", "Microsoft YaHei", "Arial Unicode MS")


@cache
def font_families() -> list[str]:
    """Return the font families in the order in which a character is looked for."""
    _register_small_font()
    installed = {font.name for font in fontManager.ttflist}
    return [_SMALL, _FULL, *(name for name in _WIDE if name in installed), "sans-serif"]


def _register_small_font() -> None:
    """Register a Latin subset of the font, since embedding the full one is slower than drawing."""
    options = subset.Options(layout_features=[], hinting=False, notdef_outline=True)
    options.drop_tables += ["FFTM", "MATH", "GSUB", "GPOS", "GDEF"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=range(0x20, 0x100))
    folder = tempfile.mkdtemp(prefix="jssp-mpi-font-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = Path(folder) / "latin.ttf"
    with subset.load_font(str(findfont(_FULL)), options) as font:
        subsetter.subset(font)
        font.save(path)
    fontManager.ttflist.append(FontEntry(str(path), name=_SMALL, weight=400, size="scalable"))
