"""The paper's quantitative claims, beside our values."""

from dataclasses import dataclass, field

import numpy as np

from ..files import Array, Table

Estimate = tuple[float, float]

# The paper's values come from fits and plots, and have no errors of their own.
RELATIVE, ABSOLUTE = 0.15, 0.05


def slope(x: Array, y: Array, errors: Array) -> Estimate:
    """Of a straight line. Its error is the larger of those from the errors and from the scatter."""
    lever = (x - x.mean()) / ((x - x.mean())**2).sum()
    value = float(lever @ y)
    misses = y - y.mean() - value * (x - x.mean())
    scatter = (misses**2).sum() / max(1, len(x) - 2) * (lever @ lever)
    return value, float(np.sqrt(max(scatter, np.nan_to_num(errors)**2 @ lever**2)))


def power(table: Table, x: str, y: str) -> Estimate:
    errors = table.get(y + "_se", np.zeros(len(table[y])))
    return slope(np.log(table[x]), np.log(abs(table[y])), errors / abs(table[y]))


def ratio(table: Table, name: str, above: int, below: int) -> Estimate:
    values, errors = table[name][[above, below]], table[name + "_se"][[above, below]]
    value = float(values[0] / values[1])
    return value, float(np.hypot(errors[0], value * errors[1]) / abs(values[1]))


def written(ours: Estimate) -> str:
    value, error = ours
    if not error > 0:
        return f"{value:.3g}"
    digits = max(0, 1 - int(np.floor(np.log10(error))))
    return f"{value:.{digits}f} ± {error:.{digits}f}"


@dataclass
class Claims:
    rows: list[tuple[str, str, str, bool]] = field(default_factory=list)

    def value(self, claim: str, paper: float, ours: Estimate) -> None:
        allowed = max(2 * np.nan_to_num(ours[1]), RELATIVE * abs(paper), ABSOLUTE)
        self.rows.append((claim, f"{paper:g}", written(ours), abs(ours[0] - paper) <= allowed))

    def bound(self, claim: str, side: str, limit: float, ours: Estimate) -> None:
        agrees = ours[0] < limit if side == "<" else ours[0] > limit
        self.rows.append((claim, f"{side} {limit:g}", written(ours), agrees))

    def markdown(self) -> str:
        return "| Claim | Paper | Ours | Agree |\n|---|---|---|---|\n" + "".join(
            f"| {claim} | {paper} | {ours} | {'yes' if agrees else '**no**'} |\n"
            for claim, paper, ours, agrees in self.rows)
