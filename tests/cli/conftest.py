import json
from typing import NamedTuple

import pytest

from zosmooth.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run `zosmooth` in a temporary folder. Strings are split into words, and paths are not."""
    monkeypatch.chdir(tmp_path)

    def cli(*parts):
        words = [w for part in parts for w in (part.split() if type(part) is str else [str(part)])]
        with pytest.raises(SystemExit) as exit:
            main(words)
        return Outcome(exit.value.code, *capsys.readouterr())

    return cli
