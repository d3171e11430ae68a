"""Finding a data file that is not bundled: in a local folder, or else by download."""

import os
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import pooch

_FOLDER_VARIABLE = "PYMC_MULTIWAY_DATA"
_HOST = "https://raw.githubusercontent.com"


class DataFile(NamedTuple):
    """A file at one commit of a GitHub repository, and the hash that it must have."""

    repository: str
    commit: str
    path: str
    sha256: str

    def locate(self) -> Path:
        """The path of a checked copy: in the user's folder, or else downloaded to the cache."""
        name = PurePosixPath(self.path).name
        url = "/".join([_HOST, self.repository, self.commit, self.path])
        folder = os.environ.get(_FOLDER_VARIABLE)
        if folder and (local := Path(folder).expanduser() / name).is_file():
            if pooch.file_hash(str(local)) != self.sha256:
                raise ValueError(f"{local} has the wrong SHA-256 hash. Replace it with {url}.")
            return local
        cache = pooch.os_cache("pymc-multiway")
        try:
            return Path(pooch.retrieve(url, f"sha256:{self.sha256}", fname=name, path=cache))
        except OSError as error:
            raise OSError(
                f"Could not download {url}. Save it in a folder, and name that folder in the "
                f"environment variable {_FOLDER_VARIABLE}."
            ) from error
