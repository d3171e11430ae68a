"""The plot of how time and memory grow with the job."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure


def draw_scaling(sizes: list[dict[str, Any]], path: Path) -> None:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    labels = {"ms": "milliseconds a sweep", "mb": "peak allocation, MB"}
    for axes, (measure, label) in zip(figure.subplots(1, 2), labels.items(), strict=True):
        for model, rows in pd.DataFrame(sizes).groupby("model", sort=False):
            (line,) = axes.loglog(rows["job"], rows[measure], "o-", label=model)
            in_proportion = rows[measure].iloc[0] * rows["job"] / rows["job"].iloc[0]
            axes.loglog(rows["job"], in_proportion, ":", color=line.get_color())
        axes.set(xlabel="size of the job, in cells", ylabel=label)
        axes.spines[["top", "right"]].set_visible(False)
    axes.plot([], [], ":", color="gray", label="in proportion to the job")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=100)
