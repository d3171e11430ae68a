"""Primate splice-junction gene sequences."""

import pandas as pd

from ._files import DataFile

_SPLICE = DataFile(
    "drusk/splice-junction-gene-sequences",
    "e862a929e3d82a881bb7abc8e0ffba3f68cf9a8c",
    "data/splice.data",
    "ebbae10c85d3c285e2a2489a37e42bc2ee8d91d15005e391a9962fa3389a114f",
)


def splice(*, with_junction: bool = False) -> pd.DataFrame:
    """The 3,175 sequences with no ambiguous letter, from Towell, Noordewier and Shavlik (GenBank).

    The columns `p1` to `p60` hold A, C, G or T. `with_junction` adds `junction`: EI or IE for a
    boundary between exon and intron in the middle, and N for none.
    The file is read from the folder in PYMC_MULTIWAY_DATA, or else downloaded once.
    """
    source = pd.read_csv(
        _SPLICE.locate(), names=["junction", "name", "letters"], skipinitialspace=True
    )
    source = source[source["letters"].str.fullmatch("[ACGT]{60}")].reset_index(drop=True)
    frame = pd.DataFrame(
        list(map(list, source["letters"])), columns=[f"p{k}" for k in range(1, 61)]
    ).astype(pd.CategoricalDtype(list("ACGT")))
    return frame.assign(junction=source["junction"].astype("category")) if with_junction else frame
