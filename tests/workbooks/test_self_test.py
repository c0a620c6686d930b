import pytest

from tests.workbooks.shipped import calculated, changed, saved
from xlrisk.sheet import functions


def test_the_self_test_fails_until_it_is_recalculated():
    sheet = saved("self_test")["Self-test"]
    assert sheet["B4"].value == "FAIL"
    assert "PASS" not in {cell.value for row in sheet.iter_rows() for cell in row}
    assert calculated("self_test").rows("Verdict") == [["PASS"]]


def test_the_self_test_calls_every_function():
    called = {name for result in calculated("self_test").results for name in result.functions}
    assert called == {function.name for function in functions()}


@pytest.mark.parametrize("result", [123.456, "text", None])
def test_one_wrong_result_fails_the_self_test(result):
    assert changed("self_test", {"'Self-test'!D20": result}).rows("Verdict") == [["FAIL"]]
