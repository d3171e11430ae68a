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
    """Primate splice-junction gene sequences, from Towell, Noordewier and Shavlik (GenBank).

    The file is read from the folder in PYMC_MULTIWAY_DATA, or else downloaded once.

    Parameters
    ----------
    with_junction
        Whether to add `junction`: EI or IE for a boundary between exon and intron in the middle,
        and N for none.

    Returns
    -------
    pandas.DataFrame
        The 3,175 sequences with no ambiguous letter. The columns `p1` to `p60` hold A, C, G or T.
    """
    source = pd.read_csv(
        _SPLICE.locate(), names=["junction", "name", "letters"], skipinitialspace=True
    )
    source = source[source["letters"].str.fullmatch("[ACGT]{60}")].reset_index(drop=True)
    letters = [list(sequence) for sequence in source["letters"]]
    positions = [f"p{k}" for k in range(1, 61)]
    frame = pd.DataFrame(letters, columns=positions).astype(pd.CategoricalDtype(list("ACGT")))
    return frame.assign(junction=source["junction"].astype("category")) if with_junction else frame
