from typing import Protocol


class PoissonEstimators(Protocol):
    pass
