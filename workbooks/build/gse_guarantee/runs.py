"""Every simulation behind Tables 4 to 12, as GUARANTEE_SWEEP returns it."""

from dataclasses import dataclass

from xlrisk.sheet import find

from ..kit import (
    BP,
    GENERAL,
    TEXT,
    Area,
    Book,
    Cell,
    Sheet,
    decimals,
    given,
    percent,
    read_data,
    read_spill,
    result,
)
from .inputs import FIRMS, METHODS, arguments

PRINTED = {
    (int(row["table"]), row["firm"], row["setting"]): row
    for row in read_data("lucas_mcdonald_tables.csv")
}
FORMATS = {
    "value": decimals(2),
    "std_error": decimals(3),
    "annual_fee_bp": BP,
    "pd_neutral": percent(1),
    "pd_actual": percent(1),
    "var": decimals(1),
    "tvar": decimals(1),
    "observed_vol": percent(),
}


@dataclass(frozen=True)
class Experiment:
    title: str
    varies: str
    settings: tuple[float, ...]
    format: str
    years: str = "Years"


EXPERIMENTS = {
    5: Experiment("asset volatility", "volatility", (0.025, 0.03), percent()),
    6: Experiment("volatility in distress", "distress_multiple", (1, 6), '0"×"'),
    8: Experiment("target leverage", "target_leverage", (0.91, 0.95), percent(0)),
    9: Experiment("growth", "growth", (0.04, 0.08), percent(0)),
    11: Experiment("audits a year, long horizon", "audits_per_year", (2, 12), "0", "Long_years"),
    12: Experiment("closure trigger", "closure_trigger", (0.97, 0.99), percent(0)),
}
SPEEDS = {0.25: 0.25, 0.85: 0.15}  # Table 7: up and down, a year

Case = tuple[int, str, float | None]  # table, firm and setting


class Results:
    """Where on the sheet each figure of each case is."""

    def __init__(self, policy: dict[str, Area]) -> None:
        self.policy = policy
        self.rows: dict[tuple[Case, str], tuple[Area, int]] = {}
        outputs = find("GUARANTEE_SWEEP").outputs
        self.labels = list(outputs.labels) if outputs else []

    def figure(self, case: Case, method: str, label: str) -> str:
        return self._read(case, method, self.labels.index(label) - len(self.labels))

    def setting(self, case: Case) -> str:
        return self._read(case, METHODS[0], 0)

    def _read(self, case: Case, method: str, column: int) -> str:
        spill, row = self.rows[case, method]
        return read_spill(spill, str(spill.body.cell(row, column)))


def lay_out(book: Book, policy: dict[str, Area]) -> Results:
    sheet = book.sheet(
        "Runs",
        "The simulations",
        "One GUARANTEE_SWEEP for each firm and table, with standard errors. Money is in $bn.",
        [21, 11, 11, 2, 16, 11, 8, 9, 13, 11, 10, 8, 8, 12, 19, 18, 13, 13],
    )
    results, at, breaks = Results(policy), 5, []
    by_method = [("method", list(METHODS))]
    for table in range(4, 13):
        if table in (7, 8, 11):
            breaks.append(at)
        if table == 7:
            at = _speeds(sheet, results, at)
        elif each := EXPERIMENTS.get(table):
            sheet.heading(f"B{at}:S{at}", f"Table {table}: {each.title}")
            values = [given(x, each.format) for x in each.settings]
            sweep = sheet.block(f"B{at + 1}", [(each.varies, values), *by_method])
            at = _run(sheet, results, at, table, [*each.settings], sweep, each.format, each.years)
        else:
            title, years = ("base case", "Years") if table == 4 else ("long horizon", "Long_years")
            sheet.heading(f"B{at}:S{at}", f"Table {table}: {title}")
            sweep = sheet.block(f"B{at + 1}", by_method)
            at = _run(sheet, results, at, table, [None], sweep, years=years)
    sheet.print_in_pages(*breaks)
    return results


def _speeds(sheet: Sheet, results: Results, at: int) -> int:
    """Table 7 changes two rows together, so each of its cases has its own copy of the policy."""
    for up, down in SPEEDS.items():
        sheet.heading(f"B{at}:S{at}", f"Table 7: adjustment of {up:.0%} up and {down:.0%} down")
        sweep = sheet.block(f"B{at + 1}", [("method", list(METHODS))])
        rows = {name: Cell(f"={cell}") for name, cell in results.policy.items() if name != "method"}
        rows["adjust_up"], rows["adjust_down"] = (given(f"={x}/12", percent()) for x in (up, down))
        own = sheet.block(f"B{at + 3}", list(rows.items()))
        _run(sheet, results, at, 7, [up], sweep, policy=str(own))
        at += own.height + 4
    return at


def _run(
    sheet: Sheet,
    results: Results,
    at: int,
    table: int,
    settings: list[float | None],
    sweep: Area,
    format: str = GENERAL,
    years: str = "Years",
    policy: str = "Policy",
) -> int:
    """Both firms, one under the other. Gives the next free row."""
    figures = [FORMATS.get(x, decimals(4) if "pd" in x else decimals(2)) for x in results.labels]
    column, inputs = ("F", [format, TEXT]) if sweep.height == 2 else ("G", [TEXT])
    cases = [(setting, method) for setting in settings for method in METHODS]
    for firm, name in FIRMS.items():
        sheet.put(f"F{at + 1}", result(name, TEXT))
        formula = f"=GUARANTEE_SWEEP({sweep}, {arguments(firm, years, policy)})"
        spill = sheet.spill(f"{column}{at + 2}", formula, len(cases) + 1, inputs + figures)
        for i, (setting, method) in enumerate(cases):
            results.rows[(table, firm, setting), method] = spill, i
        at += spill.height + 1
    return at + 2
