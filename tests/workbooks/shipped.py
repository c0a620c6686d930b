"""The templates as they are shipped: recalculated by xlrisk, or read by openpyxl."""

from functools import cache

import openpyxl

from xlrisk.hosts.calc import recalculate
from xlrisk.hosts.templates import templates

TEMPLATES = {path.stem: path for path in templates()}


@cache
def calculated(name):
    return recalculate(TEMPLATES[name])


def changed(name, changes):
    return recalculate(TEMPLATES[name], changes=changes)


@cache
def saved(name):
    return openpyxl.load_workbook(TEMPLATES[name], data_only=True)


def saved_rows(name, place, cells=None):
    """The saved values of a defined name, or of a sheet's `cells`."""
    if cells is None:
        [(place, cells)] = saved(name).defined_names[place].destinations
    cells = cells if ":" in cells else f"{cells}:{cells}"
    return [[cell.value for cell in row] for row in saved(name)[place][cells]]
