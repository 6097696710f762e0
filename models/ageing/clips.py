"""Fish with no hatchery clip."""

import pandas as pd


def unclipped_counts(fish: pd.DataFrame, by_age: bool) -> pd.DataFrame:
    """Fish examined and unclipped, by year and perhaps age. Those of a shared place count by its share."""
    keys = ["year", "age"] if by_age else ["year"]
    fish = fish.dropna(subset=["clipped", *keys])
    shares = fish.assign(fish_examined=fish.share, fish_unclipped=fish.share * ~fish.clipped.astype(bool))
    sums = shares.groupby(keys)[["fish_examined", "fish_unclipped"]].sum()
    counts = sums.round().astype(int).assign(unclipped_share=sums.fish_unclipped / sums.fish_examined)
    return counts[counts.fish_examined > 0].reset_index().reindex(columns=["year", "age", *counts])
