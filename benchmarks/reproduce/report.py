"""Where results go: the tables and figures that the page on validation links to."""

import csv
import io
from contextlib import contextmanager

from matplotlib.figure import Figure
from PIL import Image


class Report:
    def __init__(self, folder):
        self._tables, self._figures = folder / "tables", folder / "figures"
        for each in (self._tables, self._figures):
            each.mkdir(parents=True, exist_ok=True)

    def table(self, name, header, rows):
        with open(self._tables / f"{name}.csv", "w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([header, *rows])

    @contextmanager
    def figure(self, name, rows=1, columns=2):
        """Axes to draw on, saved on leaving as a small PNG."""
        figure = Figure(figsize=(9, 3.3 * rows), layout="constrained")
        panels = figure.subplots(rows, columns)
        yield panels
        for panel in figure.axes:
            panel.grid(alpha=0.25)
            panel.spines[["top", "right"]].set_visible(False)
            if panel.get_legend_handles_labels()[0]:
                panel.legend(frameon=False, fontsize="small")
        drawn = io.BytesIO()
        figure.savefig(drawn, format="png", dpi=100)
        image = Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
        image.save(self._figures / f"{name}.png", optimize=True)


COMPARISON = ["call, printed", "ours", "difference", "put, printed", "ours", "difference"]


def beside(printed, ours):
    """The cells under `COMPARISON`. A difference is the printed value minus ours."""
    pairs = zip(printed, ours, strict=True)
    return [cell for a, b in pairs for cell in (f"{a:.6f}", f"{b:.6f}", f"{a - b:+.1e}")]
