from pathlib import Path

import pytest


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Writes text or bytes to a file in an empty working folder."""
    monkeypatch.chdir(tmp_path)

    def save(content, name="data.csv"):
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return save
