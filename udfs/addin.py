"""Functions about the add-in itself."""

from typing import Annotated, Any

from xlrisk import __version__
from xlrisk.sheet import Example, Range, find, worksheet
from xlrisk.sheet.calling import recent_errors
from xlrisk.sheet.help import HelpRow, catalogue, help_rows

CATEGORY = "Add-in"


@worksheet(CATEGORY, example=Example({}, __version__, "the release that made this example"))
def XLRISK_VERSION() -> str:
    """The version of xlrisk that is calculating."""
    return __version__


@worksheet(
    CATEGORY,
    example=Example({"function": "xlrisk help"}, "XLRISK_HELP", "its own name", at=(1, 1)),
)
def XLRISK_HELP(
    function: Annotated[str, "A function's name, in quotes. Omit it to list them all"] = "",
) -> list[Any]:
    """A function's arguments, block names, defaults, units and outputs, or a list of functions."""
    if not function:
        return catalogue()
    found = find(function)
    title = HelpRow("function", found.name, "", found.signature, found.summary)
    return [HelpRow._fields, title, *help_rows(found)]


def _ignore(cells: Range) -> None:
    """Watched cells only tell the spreadsheet when to recalculate."""


@worksheet(CATEGORY, example=Example({}, "function", "the first word of its header"))
def XLRISK_ERRORS(
    watch: Annotated[None, _ignore, "Any cells: the list is refreshed when they change"] = None,
) -> list[Any]:
    """Why xlrisk functions failed recently, newest first.

    The list holds up to 100 failures since the spreadsheet program started, mended ones too.
    """
    return [("function", "error", "message"), *(recent_errors() or [("", "", "No recent errors")])]
