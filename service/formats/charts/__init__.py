"""What charts are made of. Matplotlib is loaded by the first chart, and not before."""

import os
import sys
from collections.abc import Callable, Sequence

from lazaretto.schemas.base import Result


def _place_the_font_cache() -> None:
    """Matplotlib keeps it in the home folder, which a service's user may not have."""
    from lazaretto.models.engine.native.cache import CACHE_FOLDER

    if CACHE_FOLDER and "matplotlib" not in sys.modules:
        os.environ.setdefault("MPLCONFIGDIR", str(CACHE_FOLDER / "matplotlib"))


def draw(
    chart: Callable[..., None], result: Result, file_format: str, warning_codes: Sequence[str]
) -> bytes:
    """`file_format` is `svg` or `png`."""
    _place_the_font_cache()
    from lazaretto.service.formats.charts.drawing import to_image

    return to_image(chart, result, file_format, warning_codes)
