import re

import pytest
from readme_examples import CHECKOUT, commands, examples

from jssp_mpi.cli.main import run_command


def test_the_readmes_manifest_names_only_what_exists(tmp_path):
    (manifest,) = (text for language, text in examples() if language == "yaml")
    (tmp_path / "study.yaml").write_text(manifest)
    assert run_command([str(tmp_path / "study.yaml"), "--dry-run"]) == 0


def test_ci_can_run_every_example(tmp_path):
    languages = {kind for kind, text in examples() if list(commands(kind, text, tmp_path))}
    assert languages == {"sh", "yaml", "python"}
    for language, text in [("sh", "make coffee"), ("ruby", "")]:
        with pytest.raises(ValueError):
            list(commands(language, text, tmp_path))


def test_the_readme_links_to_every_page():
    linked = set(re.findall(r"\]\(docs/([\w-]+\.md)\)", (CHECKOUT / "README.md").read_text()))
    assert linked >= {page.name for page in (CHECKOUT / "docs").glob("*.md")}
