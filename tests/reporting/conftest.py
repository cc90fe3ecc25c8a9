import pytest
from click.testing import CliRunner

from solvcap.cli import main
from tests.support import ROOT

MULTILINE = [str(ROOT / "portfolios" / "multiline.yaml"), "--evaluations", "6000"]
COMMANDS = {
    "assess": [
        "assess",
        *MULTILINE,
        "--set",
        "assets.Corporate bonds.name=</script><b>Łódź",
        "--set",
        "name==1+1",
        "--format",
        "html,xlsx,json,csv",
    ],
    "sweep": ["whatif", *MULTILINE, "--vary", "Equities=0:0.4:0.1"],
    "grid": ["whatif", *MULTILINE, "--vary", "Equities=0:0.2:0.1", "--vary", "Cash=0:0.2:0.1"],
    "optimum": ["optimize", *MULTILINE, "--min-ratio", "2", "--measure", "es:0.99"],
    "scr": ["scr", str(ROOT / "portfolios" / "solvency_ii.yaml"), "--set", "solvency_ii.given.market=100"],
    "fit": ["fit", "claims", str(ROOT / "portfolios" / "data" / "fire_claims.csv")],
}


@pytest.fixture(scope="session")
def report(tmp_path_factory):
    """The path of one of the commands' files, made on first use."""
    folders = {}

    def path(name, suffix):
        if name not in folders:
            folders[name] = tmp_path_factory.mktemp(name)
            result = CliRunner().invoke(main, [*COMMANDS[name], "--out", str(folders[name])], catch_exceptions=False)
            assert result.exit_code == 0, result.output
        return next(folders[name].glob(f"*.{suffix}"))

    return path
