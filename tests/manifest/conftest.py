import pytest

from jssp_mpi.errors import InputError
from jssp_mpi.manifest.loading import load_manifest


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "study.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_manifest(path)

    return load


@pytest.fixture
def refusal(load):
    def refusal(content):
        with pytest.raises(InputError) as caught:
            load(content)
        return caught.value

    return refusal
