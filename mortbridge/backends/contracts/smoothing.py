from typing import Protocol


class Smoothers(Protocol):
    pass
