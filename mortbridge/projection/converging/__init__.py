"""Each cause converging to a long-term rate of its own, as the US Social Security Administration projects."""
