from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_formats():
    """Other people's instance files, which lie beside the checkout and never in it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "formats"
    if not folder.is_dir():
        pytest.skip("../shared/formats is absent")
    return folder
