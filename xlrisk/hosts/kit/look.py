"""Colours, number formats and the roles that a cell can play."""

from dataclasses import dataclass
from typing import Any

FONT = "Calibri"
NAVY, TEAL, AMBER, SLATE = "#17304F", "#1B8A8F", "#E09A2D", "#66758A"
INK, RULE, MIST, RED = "#1F2733", "#D9DFE7", "#EEF3F8", "#B5483A"
SERIES = (NAVY, TEAL, AMBER, RED, "#7FA6D1", "#7B5EA7", "#8FAE5A", SLATE)

TEXT = "text"  # words, set to the left; every other format is set to the right
GENERAL = "General"
MONEY = "#,##0"
BP = '0.0" bp"'
DATE = "d mmm yyyy"
SCIENTIFIC = "0.0E+00"

_RULED = {"bottom": 1, "bottom_color": RULE}
_BOXED = {"border": 1, "border_color": RULE, "font_color": "#1246C8"}
_APART = {"left": 5, "right": 5, "left_color": "#FFFFFF", "right_color": "#FFFFFF"}
BASE = {"font_name": FONT, "font_size": 10, "font_color": INK, "valign": "vcenter"}
ROLES: dict[str, dict[str, Any]] = {
    "plain": _RULED,
    "input": _BOXED | {"bg_color": "#FFFBE6"},
    "assumed": _BOXED | {"bg_color": "#FDE7D3", "italic": True},
    "result": _RULED | {"bg_color": MIST, "bold": True, "font_color": NAVY},
    "header": {"bg_color": NAVY, "font_color": "#FFFFFF", "bold": True, "text_wrap": True},
    "total": {"top": 1, "top_color": NAVY, "bg_color": MIST, "bold": True},
    "spare": {},
    "remark": {"font_color": SLATE, "font_size": 9, "indent": 1},
    "note": {"font_color": SLATE, "text_wrap": True, "valign": "top"},
    "heading": {
        "bold": True,
        "font_size": 11,
        "font_color": NAVY,
        "bottom": 2,
        "bottom_color": TEAL,
    },
    "title": {"bold": True, "font_size": 18, "font_color": NAVY},
    "subtitle": {"font_color": SLATE, "font_size": 11, "valign": "top"},
    "tile label": {"bg_color": MIST, "font_color": SLATE, "top": 5, "top_color": TEAL} | _APART,
    "tile": {"bg_color": MIST, "font_color": NAVY, "font_size": 20, "bold": True} | _APART,
}


def decimals(places: int) -> str:
    return MONEY + ("." + "0" * places if places else "")


def percent(places: int = 2) -> str:
    return "0" + ("." + "0" * places if places else "") + "%"


@dataclass(frozen=True)
class Cell:
    """A value, or a formula if it starts with "=", and how it shows. `name` defines a name."""

    value: Any
    format: str = ""
    role: str = ""
    name: str = ""
    choices: tuple[str, ...] = ()
    wraps: bool = False  # onto more lines, if its row is tall enough
    until_calculated: str = ""  # what a formula shows in a book that is saved uncalculated


def given(value: Any, format: str = "", name: str = "", choices: tuple[str, ...] = ()) -> Cell:
    """An input that the user may change. `choices` make a drop-down list."""
    return Cell(value, format, "input", name, choices)


def assumed(value: Any, format: str = "", name: str = "") -> Cell:
    """An input that is our assumption, and not data."""
    return Cell(value, format, "assumed", name)


def result(formula: str, format: str = "", name: str = "") -> Cell:
    """A figure that the reader came for."""
    return Cell(formula, format, "result", name)
