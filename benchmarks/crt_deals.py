"""The real deals that the CRT benchmarks and tests run on."""

import csv
from pathlib import Path
from typing import Any

from xlrisk.crt import Curve, Deal, Pool, Structure, Tranches
from xlrisk.sheet import Range
from xlrisk.sheet.blocks import read_block
from xlrisk.sheet.tables import read_table

DATA = Path(__file__).resolve().parents[1] / "workbooks" / "build" / "data"


def rows_of(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8", newline="") as lines:
        return list(csv.reader(line for line in lines if not line.startswith("#")))


# From Freddie Mac's offering memorandum, as transcribed in github.com/jjd98git/crt-cashflow-engine.
STACR_2026_DNA1: dict[str, Any] = {
    "tranches": rows_of(DATA / "stacr_2026_dna1_tranches.csv"),
    "pool": rows_of(DATA / "stacr_2026_dna1_pool.csv"),
    "deal": {
        "balance": 22_781_151_551.84,
        "closing_date": "2026-02-17",
        "first_payment_date": "2026-03-25",
        "first_collection_months": 2,
        "maturity": 240,
        "index_rate": 0.0365786,
        "day_count": "actual/360",
        "call_month": 60,
        "cleanup_call": 0.1,
        "min_enhancement": 0.03525,
        "loss_limit": [year / 1000 for year in range(1, 14)],
        "delinquency_limit": 0.5,
        "supplemental_threshold": 0.055,
        "senior_note": "A-1",
        "senior_note_months": [12, 24],
        "senior_note_amounts": [10_892_238.08, 4_356_895.23],
        "senior_note_loss_limit": 0.01,
        "senior_note_payoff_month": 39,
    },
}


def structure_of(cells: dict[str, Any], **terms: Any) -> Structure:
    """A deal's cells as the model takes them, with `terms` added to the deal or changed."""
    pool = read_table(Range.of("pool", cells["pool"]), Pool) if "pool" in cells else None
    deal = read_block(Range.of("deal", cells["deal"] | terms), Deal)
    return Structure.of(read_table(Range.of("tranches", cells["tranches"]), Tranches), deal, pool)


def curve_of(cells: dict[str, Any]) -> Curve:
    return read_table(Range.of("curve", cells["curve"]), Curve)
