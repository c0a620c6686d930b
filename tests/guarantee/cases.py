"""Table 3 of Lucas and McDonald (2005), in $bn, with its two inferred corrections: a debt rate of
3%, and adjustment speeds over 12.

lucas_mcdonald_recomputed.csv holds Tables 4 to 12 as a separate, model-made NumPy simulation gives
them, with their standard errors: 1,000,000 paths by `published`, 400,000 by `consistent`.
"""

from pathlib import Path

from tests.records import records_of
from xlrisk.guarantee import Firm, Policy
from xlrisk.guarantee.sweep import vary

FANNIE = Firm(1026.194, 945, 0.0206, 10, 0.025, payout=0.0225 * 68.924 / 1026.194)
FREDDIE = Firm(793.670, 731.697, 0.0192, 10, 0.025, payout=0.0178 * 50.740 / 793.670)
BASE_ROWS = {
    "debt_rate": 0.03,
    "asset_return": 0.03307,
    "closure_trigger": 0.98,
    "target_leverage": 0.93,
    "adjust_up": 0.8 / 12,
    "adjust_down": 0.4 / 12,
    "growth": 0.06,
    "distress_trigger": 1.01,
    "distress_multiple": 4,
}
BASE = Policy(**BASE_ROWS)

RECOMPUTED = records_of(Path(__file__).with_name("lucas_mcdonald_recomputed.csv"))


def fannie(**changes):
    return vary(FANNIE, BASE, changes)


def case_of(row, **more):
    pairs = (change.split("=") for change in row["changes"].split())
    changes = {name: _number(value) for name, value in pairs}
    firm = FANNIE if row["firm"] == "Fannie" else FREDDIE
    return vary(firm, BASE, {**changes, "method": row["method"], **more})


def _number(text):
    top, _, bottom = text.partition("/")
    return float(top) / float(bottom or 1)
