"""What makes a figure hard to read, found from the boxes of its texts."""

from itertools import combinations

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text


def written(figure):
    """The texts that are really drawn, with their boxes. A tick outside its axis has one that is not."""
    canvas, found, draw = FigureCanvasAgg(figure), {}, Text.draw

    def record(self, renderer):
        draw(self, renderer)
        if self.get_visible() and self.get_text().strip():
            found[id(self)] = (self.get_text(), self.get_window_extent(renderer))

    Text.draw = record
    try:
        canvas.draw()
    finally:
        Text.draw = draw
    return list(found.values())


def faults(figure):
    """Texts that touch or leave the canvas, legends over panels, and panels squeezed to nothing."""
    texts, sheet = written(figure), figure.bbox.padded(1)
    found = [
        f"{label!r} leaves the canvas"
        for label, box in texts
        if not (sheet.contains(*box.min) and sheet.contains(*box.max))
    ]
    inner = [(label, box.padded(0.75, -0.5).extents.tolist()) for label, box in texts]
    found += [
        f"{one!r} overlaps {other!r}"
        for (one, a), (other, b) in combinations(inner, 2)
        if a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
    ]
    for legend in [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]:
        if any(legend.get_window_extent().overlaps(ax.bbox) for ax in figure.axes if ax.has_data()):
            found.append("a legend covers a panel")
    if any(max(ax.bbox.size) < 0.4 * figure.dpi for ax in figure.axes):
        found.append("a panel is too small to read")
    return found
