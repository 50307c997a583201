"""The paths of an ensemble that was saved with `total_loading` and `split_loading`, as format 1 was."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mortbridge.arrays import Floats
from mortbridge.projection.core.combined_paths import ChangedSource, ReconciledSource
from mortbridge.projection.core.paths import ModelSource, Process, Source

#: Over this many years an error has variance 1: half from a random walk, half from a wrong drift.
SPAN = 5


def source_of_loadings(saved: Mapping[str, Floats], key: tuple[Any, ...], step: int) -> Source:
    """What generates the paths of one population, from its `saved` variables."""
    held = np.broadcast_to(saved["held_rate"][..., None], saved["rate"].shape)
    rate, loading = saved["rate"] - held, saved["total_loading"][None]
    total = ModelSource(
        (*key, "total"),
        rate.sum(0, keepdims=True),
        loading,
        _process(loading, step),
        scatter=saved["total_scatter"][None],
        level_error=float(np.nan_to_num(saved.get("total_level_error", 0.0))),
    )
    causes = ModelSource(key, rate, saved["split_loading"], _process(saved["split_loading"], step))
    joined = ReconciledSource(causes, total, None)
    return ChangedSource(joined, np.ones(held.shape), held) if held.any() else joined


def _process(loading: Floats, step: int) -> Process:
    ones = np.ones(loading.shape[:2])
    return Process(
        sigma=ones * np.sqrt(step / (2 * SPAN)),
        correlation=np.eye(ones.size),
        lead=np.zeros(len(ones), dtype=int),
        drift_se=ones * step / (np.sqrt(2) * SPAN),
    )
