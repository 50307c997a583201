from typing import Protocol


class SeriesEstimators(Protocol):
    pass
