"""Data sets, fetched on first use and kept in a cache, as `scipy.datasets` does."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["car_claims"]

_FILE = "dataCar.rda"
_SHA256 = "830124e270ffd4a77acd70a323a977f675ead52ac492733876810d30220a0869"
_ORIGIN = (
    "https://raw.githubusercontent.com/cran/insuranceData/"
    f"5351f3c8e6fff843c7993b1c1d2669f6c1a58123/data/{_FILE}"
)
_TIMEOUT_SECONDS = 10


def car_claims() -> pd.DataFrame:
    """One year of 67,856 vehicle policies: `numclaims` is the count, `claimcst0` the total.

    This is `dataCar` from the R package insuranceData 1.0 (Wolny-Dominiak and Trzesiok, 2014,
    GPL-2), from de Jong and Heller (2008), *Generalized Linear Models for Insurance Data*.

    The file `dataCar.rda` is read from the folder `CRM_DATA_DIR` (by default the user's cache).
    If it is not there it is downloaded, from the address `CRM_DATA_URL` if that is set: the
    address of the file, or of a folder that holds it. Its SHA-256 is always checked.

    Raises
    ------
    ConnectionError
        If the file is missing and cannot be downloaded.
    ValueError
        If the file on disk or the download is not the expected one.
    """
    import rdata

    table = rdata.read_rda(_fetch(), default_encoding="ascii")["dataCar"]
    return table.rename(columns=str).reset_index(drop=True)


def _fetch() -> Path:
    import pooch

    folder = Path(os.environ.get("CRM_DATA_DIR") or pooch.os_cache("crm")).expanduser()
    path = folder / _FILE
    if path.exists():
        if pooch.file_hash(str(path)) != _SHA256:
            raise ValueError(
                f"{path} is corrupt (wrong SHA-256): delete it, and it is fetched anew"
            )
        return path
    url = os.environ.get("CRM_DATA_URL") or _ORIGIN
    if not url.partition("?")[0].endswith(".rda"):
        url = f"{url.rstrip('/')}/{_FILE}"
    remedy = f"put {_FILE} from the R package insuranceData 1.0 in the folder CRM_DATA_DIR"
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
    try:
        return Path(pooch.retrieve(url, f"sha256:{_SHA256}", _FILE, folder, downloader=downloader))
    except OSError as error:
        raise ConnectionError(
            f"could not download {url} to {folder} ({type(error).__name__}): {remedy}, "
            "or set CRM_DATA_URL to a copy"
        ) from error
    except ValueError as error:
        raise ValueError(f"{url} is corrupt (wrong SHA-256) and was not kept: {remedy}") from error
