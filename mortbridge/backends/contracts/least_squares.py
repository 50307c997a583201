from typing import Protocol


class LeastSquares(Protocol):
    pass
