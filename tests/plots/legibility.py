"""What makes a figure hard to read, found from the boxes of its texts."""

from itertools import combinations

from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.transforms import Affine2D, Bbox


def written(figure):
    """Each line of text that is really drawn, with its box. Mathematics is given as None."""
    canvas, found = FigureCanvasAgg(figure), []
    renderer = canvas.get_renderer()

    def record(gc, x, y, line, font, angle, ismath=False, mtext=None):
        RendererAgg.draw_text(renderer, gc, x, y, line, font, angle, ismath, mtext)
        width, height, descent = renderer.get_text_width_height_descent(line, font, ismath)
        place = Affine2D().rotate_deg(angle).translate(x, renderer.height - y)
        corners = place.transform(Bbox.from_bounds(0, -descent, width, height).corners())
        if line.strip():
            found.append((None if ismath else line, Bbox([corners.min(0), corners.max(0)])))

    renderer.draw_text = record
    canvas.draw()
    del renderer.draw_text
    return found


def faults(figure):
    """Texts that touch or leave the canvas, legends over panels, and panels squeezed to nothing."""
    texts, sheet = written(figure), figure.bbox.padded(1)
    found = [
        f"{label!r} leaves the canvas"
        for label, box in texts
        if not (sheet.contains(*box.min) and sheet.contains(*box.max))
    ]
    inner = [(label, box.padded(1, 0).extents.tolist()) for label, box in texts]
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
