"""The report of a balance sheet with every kind of position and risk."""

import json

from tests.support import ROOT


def test_each_risk_has_its_figure_its_contribution_and_its_place_in_the_bad_year(cli, tmp_path):
    idle = ("--set", "assets.Cash.rate=0", "--set", "assets.Cash.name=Petty cash")
    cli("assess", ROOT / "portfolios" / "insurer.yaml", "--evaluations", 4000, *idle)
    result = json.loads((tmp_path / "reports" / "insurer.json").read_text())
    alone, inside = (result["breakdown"][key][1] for key in ("stand_alone", "risk_contributions"))
    components = result["measures"][1]["contributions"]
    within_components = {"currency", "catastrophe", "secondary_uncertainty", "severity", "inflation"}
    assert {*alone["risks"], *alone["within"]} >= within_components | {"reinsurer_default", "operational"}
    assert set(inside["risks"]) == within_components
    assert {"reinsurance.Storm", "reinsurer default", "operational", "Health.premium_provision"} <= set(components)
    assert "Receivables" not in components
    shown = {value["name"] for value in result["typical_year"]["values"]}
    assert shown >= {"USD", "Claims inflation", "Catastrophe losses", "Reinsurer default loss", "Operational loss"}
    page = (tmp_path / "reports" / "insurer.html").read_text()
    assert "with no risk margin or tax" in page
    contributions = page[page.index("Contributions to capital") : page.index("Risks inside those components")]
    assert "Offices" in contributions
    assert "Petty cash" not in contributions
