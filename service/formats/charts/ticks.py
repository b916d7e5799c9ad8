"""The numbers on an axis."""

from matplotlib.ticker import Formatter

from lazaretto.service.formats.charts import text


class WholeFigures(Formatter):
    """Whole figures on every tick: an offset or a power in the corner is easily missed."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return text.figure(x)

    def format_ticks(self, values: list[float]) -> list[str]:
        noise = max(map(abs, values), default=0) * 1e-12
        return text.distinct_figures([0 if abs(value) < noise else value for value in values])
