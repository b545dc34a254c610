import re
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def guide():
    return (Path(__file__).parents[2] / "docs" / "teaching.md").read_text(encoding="utf-8")


@pytest.fixture(scope="session")
def example(guide):
    """The lesson that the manual shows a teacher."""
    return re.search(r'```toml title="[\w-]+\.toml"\n(.*?)```', guide, re.DOTALL)[1]
