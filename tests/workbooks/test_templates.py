"""What every template must be, read with openpyxl as an independent reader."""

import importlib
import re
import zipfile
from functools import cache

import openpyxl
import pytest

from xlrisk.hosts.calc import recalculate
from xlrisk.hosts.templates import templates
from xlrisk.sheet import functions

BY_NAME = {path.stem: path for path in templates()}
CALCULATED = sorted(set(BY_NAME) - {"self_test"})


@cache
def report(name):
    return recalculate(BY_NAME[name])


def formulas(name):
    for sheet in openpyxl.load_workbook(BY_NAME[name]):
        for row in sheet.iter_rows():
            yield from (getattr(c.value, "text", c.value) for c in row if c.data_type == "f")


@pytest.mark.parametrize("name", CALCULATED)
def test_the_saved_values_are_what_xlrisk_computes_today(name):
    assert report(name).failures == ()
    saved = openpyxl.load_workbook(BY_NAME[name], data_only=True)
    for sheet, values in report(name).values.items():
        for address, value in values.items():
            cell = saved[sheet][address]
            if cell.is_date and cell.value is not None:
                cell.value = openpyxl.utils.datetime.to_excel(cell.value)
            kept = "" if cell.value is None else cell.value
            expected = getattr(value, "code", value)
            if isinstance(expected, float):  # another processor or library may round otherwise
                expected = pytest.approx(expected, rel=1e-6, abs=1e-6)
            assert kept == expected, f"{sheet}!{address}"


@pytest.mark.parametrize("name", BY_NAME)
def test_formulas_are_such_as_every_host_reads(name):
    for formula in formulas(name):
        code = re.sub(r'"[^"]*"', '""', formula)
        assert not re.search(r"[(,]\s*,|,\s*\)", code), f"a skipped argument in {formula}"
        assert not re.search(r"\d#|ANCHORARRAY|_xludf|_xll|\[1\]", code), formula
    with zipfile.ZipFile(BY_NAME[name]) as package:
        assert not [part for part in package.namelist() if re.search("vba|externalLink", part)]


@pytest.mark.parametrize("name", BY_NAME)
def test_each_has_its_script(name):
    script = importlib.import_module(f"workbooks.build.{name}")
    assert openpyxl.load_workbook(BY_NAME[name]).properties.title == script.TITLE


def test_the_quickstart_shows_the_reference_figures():
    # Independent recomputations of O'Neill's chapter 1, and of Lucas and McDonald's base case
    # with each path's own volatility (11.549, with a standard error of 0.035).
    assert report("quickstart").rows("Implied_gfee") == [[pytest.approx(33.254, abs=0.0005)]]
    assert report("quickstart").rows("Guarantee_value") == [[pytest.approx(11.549, abs=0.12)]]
    losses = [row for row in report("quickstart").rows("Losses")[1:] if row[0] is not None]
    worst = sorted(map(sum, losses))[-len(losses) // 100 :]
    assert report("quickstart").rows("Total_TVaR") == [[pytest.approx(sum(worst) / len(worst))]]


def test_the_self_test_fails_until_it_is_recalculated():
    saved = openpyxl.load_workbook(BY_NAME["self_test"], data_only=True)["Self-test"]
    assert saved["B4"].value == "FAIL"
    assert "PASS" not in {cell.value for row in saved.iter_rows() for cell in row}
    assert report("self_test").rows("Verdict") == [["PASS"]]


def test_the_self_test_calls_every_function():
    called = {name for result in report("self_test").results for name in result.functions}
    assert called == {function.name for function in functions()}


@pytest.mark.parametrize("result", [123.456, "text", None])
def test_one_wrong_result_fails_the_self_test(result):
    changed = recalculate(BY_NAME["self_test"], changes={"'Self-test'!D20": result})
    assert changed.rows("Verdict") == [["FAIL"]]


@pytest.mark.parametrize(
    ("name", "bad_input"),
    [
        ("quickstart", {"Level": 99, "Volatility": 2.06, "WAC": 4.18}),
        ("crt_pricing", {"CDR_rate": 15}),
        ("crt_implied_gfee", {"Flat_rate": 2}),
        ("freddie_sponsorship", {"Cushion": -5}),
        ("government_capital", {"Level": 99}),
        ("gse_guarantee", {"Paths": -1}),
        ("guarantee_fund", {"Fund_level": 99.9, "Level": 99.9}),
    ],
)
def test_a_failed_result_is_never_read_as_zero(name, bad_input):
    spoiled = recalculate(BY_NAME[name], changes=bad_input)
    assert spoiled.failures
    zeros = [
        f"{sheet}!{address}"
        for sheet, values in spoiled.values.items()
        for address, value in values.items()
        if value == 0 and report(name).values[sheet].get(address, 0) != 0
    ]
    assert zeros == []
