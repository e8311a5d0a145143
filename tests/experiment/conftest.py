import pytest

from jssp_mpi.cli.main import run_command


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """The command line in this process: its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("jssp_mpi.cli.ranks.SIGNALS", ())
    return lambda *arguments: (run_command(list(map(str, arguments))), *capsys.readouterr())
