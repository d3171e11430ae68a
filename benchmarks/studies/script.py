"""What the scripts of single studies share. They print their tables, and store nothing."""

from typing import Any

import pandas as pd

from . import STUDIES
from .tables import markdown


def show(name: str, **sizes: Any) -> pd.DataFrame:
    """Run a study with these changes to its default sizes."""
    study = STUDIES[name]
    if (reason := study.missing()) is not None:
        raise SystemExit(f"{name}: {reason}")
    results = study.run(study.default | sizes)
    print(name, *map(markdown, study.tables(results).values()), sep="\n\n", end="\n\n")
    return results
