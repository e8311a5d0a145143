import warnings

import pytest

from jssp_mpi.errors import InputError
from jssp_mpi.formats.loading import load_instance


@pytest.fixture(scope="session")
def load(tmp_path_factory):
    """Load text or bytes from a file whose name says nothing of its format."""
    path = tmp_path_factory.mktemp("files") / "shop"

    def load(content, pick="", **settings):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_instance(f"{path}:{pick}" if pick else path, **settings)

    return load


@pytest.fixture(scope="session")
def refusal(load):
    def refusal(content, **settings):
        with pytest.raises(InputError) as caught:
            load(content, **settings)
        assert "shop" in str(caught.value)
        return caught.value

    return refusal


@pytest.fixture(scope="session")
def shared_jsplib(shared_formats):
    """Part of JSPLib, which lies beside the checkout and never in it."""
    folder = shared_formats.parent / "jsplib" / "jobshop"
    if not folder.is_dir():
        pytest.skip("../shared/jsplib is absent")
    return folder


@pytest.fixture(autouse=True)
def python_warnings_are_errors():
    """A user should see the readers' own warnings, and never those of Python or numpy."""
    with warnings.catch_warnings(action="error"):
        yield
