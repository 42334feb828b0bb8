"""Where results go: tables into their places in the validation page, figures beside it."""

import io
import re
from contextlib import contextmanager

from matplotlib.figure import Figure
from PIL import Image


class Report:
    def __init__(self, page, folder):
        self._text = page.read_text(encoding="utf-8")
        self._page = folder / page.name
        self._figures = folder / "figures"
        self._figures.mkdir(parents=True, exist_ok=True)

    def table(self, name, header, rows):
        """Replace what stands between the page's two marks for `name`."""
        lines = [header, ["--:"] * len(header), *rows]
        body = "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
        marks = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
        self._text, found = marks.subn(lambda match: match[1] + body + match[2], self._text)
        if found != 1:
            raise LookupError(f"{self._page.name} needs one place for the table {name}")
        self._page.write_text(self._text, encoding="utf-8")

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
    """The cells under `COMPARISON`. A difference beyond the paper's rounding is in bold."""
    cells = []
    for theirs, value in zip(printed, ours, strict=True):
        gap = f"{theirs - value:+.1e}".replace("e-0", "e-").replace("e+00", "")
        cells += [
            f"{theirs:.6f}",
            f"{value:.6f}",
            f"**{gap}**" if abs(theirs - value) > 2e-6 else gap,
        ]
    return cells
