"""What the tests, the doctests and the notebooks under test share."""

import os

import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from scipy import stats

import crm
from bookkit.data import MISSING_DATA, data_is_available
from bookkit.files import CHECK_VARIABLE, DATA_PAGE

matplotlib.use("Agg")
os.environ[CHECK_VARIABLE] = "1"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _names_for_doctests(doctest_namespace):
    doctest_namespace.update(crm=crm, np=np, stats=stats)


def pytest_collection_modifyitems(items):
    needing = [i for i in items if i.path.stem == DATA_PAGE or i.get_closest_marker("needs_data")]
    if needing and not data_is_available():
        for item in needing:
            item.add_marker(pytest.mark.skip(reason=f"{item.nodeid}: {MISSING_DATA}"))
