"""The age-length key: the chance of each age at each length."""

import numpy as np
import pandas as pd


def age_length_key(aged: pd.DataFrame) -> pd.DataFrame:
    """Length bins by ages: P(age | bin) = the bin's fish of that age / its aged fish."""
    counts = aged.groupby(["bin", "age"]).share.sum().unstack(fill_value=0.0)
    return counts.div(counts.sum(axis=1), axis=0)


def with_nearest_bins(key: pd.DataFrame, bins: pd.Index) -> pd.DataFrame:
    """The key for these bins. One that it lacks takes the nearest that it has, or the mean of two as near."""
    distance = np.abs(np.subtract.outer(bins.to_numpy(float), key.index.to_numpy(float)))
    nearest = distance == distance.min(axis=1, keepdims=True)
    return pd.DataFrame(nearest / nearest.sum(axis=1, keepdims=True) @ key.to_numpy(), bins, key.columns)
