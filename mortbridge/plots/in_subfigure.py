"""A figure in the user's subfigure, which gets its title and labels at the end."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure, SubFigure

from mortbridge.plots.legends import legend_within
from mortbridge.plots.sheets import (
    Sheet,
    ink_for_dark_paper,
    wrap_labels,
)


class SubfigureSheet(Sheet):
    """Stands in for the user's empty subfigure, or empty figure."""

    place: Figure | SubFigure

    def subplots(self, *shape: Any, **options: Any) -> Any:  # type: ignore[override]
        """Panels in the user's subfigure."""
        return self.place.subplots(*shape, **options)

    def colorbar(self, *scale: Any, **options: Any) -> Any:  # type: ignore[override]
        """A colour bar in the user's subfigure."""
        return self.place.colorbar(*scale, **options)

    def add_legend(self, entries: Mapping[str, Any], caption: str) -> None:
        """A legend at the foot of the subfigure."""
        legend_within(self.place, entries, caption, self.place.bbox.height / self.place.dpi)

    def finish(self) -> Figure:
        """Pass on the title and the labels, and return the user's whole figure."""
        self._write_title(self.place)
        if label := self.get_supxlabel():
            self.place.supxlabel(label)
        if label := self.get_supylabel():
            self.place.supylabel(label)
        wrap_labels(self.place)
        ink_for_dark_paper(self.place.axes, self.place.legends)
        return self.place.figure


def copy_layout(model: Figure, place: Figure | SubFigure) -> None:
    """Arrange what is in `place` as in `model`, the same figure on a sheet of the same size."""
    engine = model.get_layout_engine()
    assert engine is not None
    engine.execute(model)
    for ax, like in zip(place.axes, model.axes, strict=True):
        ax.set_position(like.get_position(original=True))
        ax.set_anchor(like.get_anchor())
    positions = {one.get_text(): one.get_position() for one in model.texts}
    for one in place.texts:
        one.set_position(positions.get(one.get_text(), one.get_position()))
