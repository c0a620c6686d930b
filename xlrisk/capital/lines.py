"""Lines of business as a desk writes them: a family and its parameters."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np

from xlrisk.capital.laws import Gamma, Gpd, Law, Lognormal, Spliced
from xlrisk.capital.scenarios import line_names
from xlrisk.domains import Floats, Number
from xlrisk.errors import InputError, NoSolution
from xlrisk.terms import Aliases, Table, name_key

MAX_LINES = 100

FamilyName = Literal["exponential", "gamma", "lognormal", "pareto", "gpd", "spliced"]

MONEY = Number(least=1e-50, most=1e50)
_MU = Number(least=-120, most=120)
_SIGMA = Number(least=1e-6, most=20)
_TAIL_SHAPE = Number(least=-10, most=100)
_PARAMETER = Number(blank=True)


class Family(NamedTuple):
    parameters: dict[str, Number]
    law: Callable[..., Law]


FAMILIES = {
    "exponential": Family({"mean": MONEY}, lambda mean: Gpd(0.0, mean)),
    "gamma": Family({"shape": Number(least=1e-4, most=1e8), "scale": MONEY}, Gamma),
    "lognormal": Family({"mu": _MU, "sigma": _SIGMA}, Lognormal),
    "pareto": Family(
        {"shape": Number(least=0.01, most=1e9), "scale": MONEY},
        lambda shape, scale: Gpd(1 / shape, scale / shape),
    ),
    "gpd": Family({"shape": _TAIL_SHAPE, "scale": MONEY}, Gpd),
    "spliced": Family(
        {"mu": _MU, "sigma": _SIGMA, "threshold": MONEY, "shape": _TAIL_SHAPE, "scale": MONEY},
        lambda mu, sigma, threshold, *tail: Spliced(Lognormal(mu, sigma), threshold, Gpd(*tail)),
    ),
}


def law_of(family: str, values: Sequence[float], where: str) -> Law:
    """`values` are p1, p2 and so on. Those that the family does not take are NaN, 0 or absent."""
    parameters, law = FAMILIES[family]
    takes = f"{family} takes {', '.join(parameters)}"
    for k, (name, domain) in enumerate(parameters.items()):
        if k >= len(values) or math.isnan(values[k]):
            raise InputError(f"p{k + 1} of {where} is blank: {takes}.")
        domain.check(f"p{k + 1} of {where}, the {family} {name},", values[k])
    for k in range(len(parameters), len(values)):
        if values[k] and not math.isnan(values[k]):
            raise InputError(f"p{k + 1} of {where} is {values[k]:g}, but {takes}. Clear it.")
    return law(*map(float, values[: len(parameters)]))


@dataclass(frozen=True)
class Line:
    """A loss that is 0 with the chance `zero_share`, and otherwise `multiplier` times a law's."""

    name: str
    law: Law
    multiplier: float = 1.0
    zero_share: float = 0.0

    def losses(self, chances: Floats) -> Floats:
        """The loss that is exceeded with each chance."""
        if self.zero_share:
            losses, hit = np.zeros(chances.size), np.flatnonzero(chances < 1 - self.zero_share)
            losses[hit] = self.law.losses(chances[hit] / (1 - self.zero_share))
        else:
            losses = self.law.losses(chances)
        return losses if self.multiplier == 1 else self.multiplier * losses

    def stop_loss(self, retention: float) -> float:
        if not self.law.has_mean:
            raise NoSolution(
                f"{self.name[:40]} has an infinite mean, so it has no TVaR. A gpd or spliced shape "
                "must be below 1, and a pareto shape above 1."
            )
        scale = (1 - self.zero_share) * self.multiplier
        return scale * self.law.stop_loss(retention / self.multiplier)

    def mean(self) -> float:
        return self.stop_loss(0.0)

    def var(self, level: float) -> float:
        chance = (1 - level) / (1 - self.zero_share)
        return self.multiplier * self.law.exceeded(chance) if level > self.zero_share else 0.0

    def tvar(self, level: float) -> float:
        var = self.var(level)
        return var + self.stop_loss(var) / (1 - level)


@dataclass(frozen=True, kw_only=True, eq=False)
class Lines(Table):
    line: Annotated[
        tuple[str, ...] | None, Aliases("name", "programme", "program"), "Name of the line"
    ] = None
    family: Annotated[tuple[FamilyName, ...], "Law of its loss; pareto is the Lomax form"]
    p1: Annotated[
        Floats, _PARAMETER, "exponential: mean. gamma, pareto, gpd: shape. lognormal, spliced: mu"
    ]
    p2: Annotated[
        Floats | None, _PARAMETER, "gamma, pareto, gpd: scale. lognormal, spliced: sigma"
    ] = None
    p3: Annotated[Floats | None, _PARAMETER, "spliced: threshold"] = None
    p4: Annotated[Floats | None, _PARAMETER, "spliced: shape of the tail"] = None
    p5: Annotated[Floats | None, _PARAMETER, "spliced: scale of the tail"] = None
    multiplier: Annotated[
        Floats | None, Number(least=1e-30, most=1e30, blank=True), "Scales the loss; 1 if blank"
    ] = None
    zero_share: Annotated[
        Floats | None,
        Number(least=0, below=1, unit="rate", blank=True),
        "Chance of no loss at all; 0 if blank",
    ] = None

    def check(self) -> None:
        if len(self) > MAX_LINES:
            raise InputError(f"there are {len(self):,} lines: the limit is {MAX_LINES}.")
        keys = [name_key(line.name) for line in self.each()]
        if repeated := [key for i, key in enumerate(keys) if key in keys[:i]]:
            raise InputError(f"two lines are named {repeated[0][:40]}: rename one.")

    def names(self) -> tuple[str, ...]:
        return line_names(self.line, len(self))

    def each(self) -> list[Line]:
        columns = (self.multiplier, self.zero_share, self.p1, self.p2, self.p3, self.p4, self.p5)
        lines = []
        for i, name in enumerate(self.names()):
            times, zeros, *values = (math.nan if c is None else float(c[i]) for c in columns)
            law = law_of(self.family[i], values, name[:40])
            lines.append(Line(name, law, _or(times, 1.0), _or(zeros, 0.0)))
        return lines


def _or(value: float, default: float) -> float:
    return default if math.isnan(value) else value
