"""What the book does when the vehicle data cannot be had."""

import os
from functools import cache

from crm import datasets

MISSING_DATA = (
    "The vehicle data could not be found or downloaded, so book/pareto-data.ipynb was not run and "
    "is shown from its stored outputs. To run it, put dataCar.rda from the R package insuranceData "
    "1.0 in a folder, and set the environment variable CRM_DATA_DIR to that folder."
)


@cache
def data_is_available() -> bool:
    """Whether the data loads. With CRM_REQUIRE_DATA set, as in CI, its absence is an error."""
    try:
        datasets.car_claims()
    except ConnectionError:
        if os.environ.get("CRM_REQUIRE_DATA"):
            raise
        return False
    return True
