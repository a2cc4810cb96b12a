"""Write docs/papers.md, our figures beside the published ones: python -m tests.studies.papers"""

import math
from itertools import accumulate, product
from pathlib import Path

from tqdm import tqdm

from overhaul.core import Event, History, Model, Policy, fit, price, remaining_life, simulate
from overhaul.core.fitting.stand_ins import compare_stand_ins
from overhaul.core.law import Quantity
from overhaul.core.prediction.laws import law_of
from tests.support.families import ara_inf_of, series_of

HERE = Path(__file__).parent
INTERVAL = Quantity("interval")

# Static cost and interval, limit cost and age, Variant cost and interval, dynamic cost, cost with no PM.
NGUYEN = {
    10: """17.72 0.18 17.69 0.85 20.81 0.84 20.76 22.01
        12.30 0.26 12.28 0.50 13.51 0.62 13.11 15.68
        9.71 0.33 9.71 0.41 9.97 0.48 9.71 12.74
        15.50 0.09 15.48 0.48 25.00 0.23 23.64 40.70
        7.54 0.20 7.54 0.40 8.02 0.26 7.62 20.72
        4.92 0.30 4.92 0.38 4.92 0.30 4.92 13.90
        12.51 0.10 12.51 0.51 16.51 0.15 16.10 46.87
        5.49 0.23 5.48 0.46 5.51 0.22 5.49 21.39
        3.46 0.37 3.46 0.46 3.49 0.34 3.46 13.68""",
    100: """87.46 0.03 87.46 0.17 88.92 0.05 88.65 220
        60.52 0.05 60.50 0.10 62.19 0.07 62.05 156
        47.61 0.06 47.52 0.08 49.68 0.10 48.21 127
        34.45 0.04 34.41 0.22 41.61 0.06 38.65 407
        16.75 0.09 16.73 0.17 16.92 0.08 16.80 207
        10.91 0.13 10.90 0.17 11.10 0.11 11.09 139
        21.40 0.06 21.32 0.30 23.19 0.05 22.95 468
        9.33 0.13 9.33 0.27 12.74 0.08 9.35 213
        5.89 0.21 5.89 0.27 6.62 0.16 5.96 136""",
    1000: """408 0.007 407 0.03 501 0.03 471 2200
        282 0.009 282 0.02 309 0.02 291 1568
        221 0.012 221 0.01 233 0.02 223 1274
        74.33 0.02 74.20 0.10 87.23 0.02 77.15 4070
        36.11 0.04 36.03 0.08 41.40 0.03 38.23 2072
        23.52 0.06 23.52 0.08 28.32 0.04 25.02 1390
        35.64 0.03 35.59 0.18 66.92 0.01 40.16 4687
        15.58 0.08 15.56 0.16 36.86 0.03 17.05 2139
        9.85 0.13 9.85 0.16 14.17 0.07 9.91 1368""",
}
SYSTEMS = {
    "I": ((1, 1, 1), 1.5),
    "II": ((1, 1, 1), 3.5),
    "III": ((1, 2, 10), 1.5),
    "IV": ((1, 2, 10), 3.5),
    "V": ((1, 1, 1, 2, 2, 2), 2.5),
}
THETAS = {"I": (-0.7372, -0.1234), "II": (-2.3652, -0.3634), "III": (-0.6137, -0.1046), "IV": (-2.0441, -0.3151)}
GINIS = {
    "I": (9.1, 8.9, 8.5, 8.2, 8.6),
    "II": (119.2, 119.5, 137.0, 89.4, 144.0),
    "III": (6.5, 7.2, 6.2, 3.0, 5.9),
    "IV": (222.7, 230.1, 116.1, 133.8, 204.5),
    "V": (2.8, 4.3, 4.3, 3.0, 5.6),
}
SIGNAL = (133, 10, 283, 763, 19, 378, 203, 920)  # days between failures of Bane NOR's 012110, from Liu's Table 6.4


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def beside(published, ours, digits=4, flag=math.inf):
    """Bold where they differ by more than the share `flag`."""
    text = f"{published} → {ours:.{digits}g}"
    return f"**{text}**" if abs(ours / float(published) - 1) > flag else text


def series(scales, shape):
    return series_of(*(Model("renewal", {"scale": scale, "shape": shape}) for scale in scales))


def nguyen():
    policies = [
        Policy("pm_interval"),
        Policy("virtual_age_limit"),
        Policy("pm_interval", {"method": "renewal_approximation"}),
        Policy("dynamic_pm"),
    ]
    header = ["shape, rho", "static cost", "interval", "limit cost", "limit", "Variant cost", "interval"]
    tables, excess = [], []
    for number, (ratio, lines) in enumerate(NGUYEN.items(), 1):
        rows = []
        for (shape, rho), line in zip(product((1.5, 3, 4.5), (0.2, 0.5, 0.8)), lines.splitlines(), strict=True):
            *fixed, dynamic = (
                price(ara_inf_of(shape, rho), each, {"failure": ratio, "preventive": 1}) for each in policies
            )
            published, row = iter(line.split()), [f"{shape}, {rho}"]
            for each in fixed:
                threshold = each.policy.variables.get("interval") or each.policy.variables["limit"]
                row += [beside(next(published), each.cost_rate, flag=0.01), beside(next(published), threshold, 2)]
            costs = (dynamic.cost_rate, dynamic.run_to_failure_cost_rate)
            rows.append(row + [beside(next(published), cost, flag=0.01) for cost in costs])
            excess.append(dynamic.cost_rate / fixed[0].cost_rate - 1)
        title = f"### Table {number}: a failure costs {ratio} times preventive work"
        tables.append(f"{title}\n\n{table([*header, 'dynamic cost', 'no PM'], rows)}")
    return {"nguyen": "\n\n".join(tables), "dynamic_excess": f"{min(excess):.1%} to {max(excess):.0%}"}


def liu_examples():
    rows, costs = [], {"minimal_repair": 0.3, "perfect_repair": 1, "exponent": 4}
    for basis, rho, cost in ((None, 0.57, 0.6966), ("time_since_repair", 0.52, 0.1363), ("virtual_age", 0.65, 0.4195)):
        salvage = {"salvage": {"retire_at": 20, "value": 20, "decay": 2, "basis": basis}} if basis else {}
        found = price(ara_inf_of(3, 1), Policy("repair_degree", salvage), costs)
        rows.append([basis or "none", beside(rho, found.policy.variables["rho"], 3), beside(cost, found.cost_rate, 5)])
    degrees = table(["salvage", "rho", "cost rate"], rows)

    rows, system = [], series_of(ara_inf_of(1.5, 1), ara_inf_of(3, 1))
    published = ((1.7, 0.39, 0.67, 3.36), (1.8, 0.47, 0.89, 2.87), (1.9, 0.58, 0.98, 2.62), (2, 0.71, 1, 2.47))
    for budget, *rhos, rate in published:
        found, theirs = (
            price(system, Policy("repair_budget", {"budget": budget, **given}), costs | {"exponent": 2})
            for given in ({}, {"rhos": rhos})
        )
        ours = [beside(*pair, 3) for pair in zip(rhos, found.policy.variables["rhos"], strict=True)]
        rows.append([budget, *ours, beside(rate, found.details["failure_rate"]), f"{theirs.cost_rate:.4f}"])
    budgets = table(["budget", "first rho", "second rho", "failure rate", "what the published degrees spend"], rows)

    rows, costs = [], {"failure": 5, "replacement": 1}
    for variance in (0, 0.1, 0.2, 0.3):
        best, short = (
            price(ara_inf_of(3, 0.6, variance), Policy("block_replacement", x), costs) for x in ({}, {"period": 0.405})
        )
        period, found, off = best.policy.variables["period"], best.cost_rate, short.cost_rate
        compared = [beside(0.47, period), beside(3.207, found, 5), beside(3.285, off, 5)]
        rows.append([variance, *(compared if variance == 0.2 else [f"{period:.4g}", f"{found:.5g}", f"{off:.5g}"])])
    blocks = table(["frailty variance", "best period", "its cost rate", "cost rate at 0.405"], rows)
    return {"degrees": degrees, "budgets": budgets, "blocks": blocks}


def liu_copulas():
    rows = []
    for name, published in THETAS.items():
        fleet = simulate(series(*SYSTEMS[name]), assets=40, horizon=500, seed=1)
        fits = [fit(Model("copula_renewal", settings={"copula": copula}), fleet) for copula in ("frank", "gaussian")]
        cells = [
            f"{beside(theirs, ours.model.parameters['theta'], 3)} ± {ours.standard_errors['theta']:.1g}"
            for theirs, ours in zip(published, fits, strict=True)
        ]
        rows.append([name, *cells])
    return {"copulas": table(["system", "Frank", "Gaussian"], rows)}


def liu_ginis():
    rows = []
    for name, published in GINIS.items():
        found = compare_stand_ins(series(*SYSTEMS[name])).stand_ins
        cells = [
            f"{theirs} → {1000 * ours.gini:.1f} ± {1000 * ours.gini_standard_error:.1f}"
            for theirs, ours in zip(published, found, strict=True)
        ]
        rows.append([name, *cells])
    return {"ginis": table(["system", *(f"`{each.model.family}`" for each in found)], rows)}


def liu_signal():
    history = History(list(map(Event, accumulate(SIGNAL))), start="stationary_after_repair")
    published = {
        "ara_inf": (321.38, 239.83),
        "brown_proschan": (321.91, 293.36),
        "hpp": (339.08, 339.08),
        "copula_renewal": (281.52, 210.49),
        "empirical_renewal": (281.52, 281.52),
    }
    rows = []
    for family, (mean, ninth) in published.items():
        model = fit(Model(family), [history]).model
        values = ", ".join(f"{name} {value:.4g}" for name, value in model.parameters.items())
        means = beside(mean, law_of(model, INTERVAL).mean), beside(ninth, remaining_life(model, history).mean)
        rows.append([f"`{family}`", values, *means])
    return {"signal": table(["family", "our estimates", "mean interval", "mean of the ninth"], rows)}


def cha():
    rows = []
    for replacement, delay in product((3, 10), (1, 2, 5, 10)):
        model = Model("polya", {"scale": math.sqrt(20), "shape": 2, "contagion": 1, "delay_failures": delay})
        block, count = (
            price(model, Policy(kind), {"failure": 1, "replacement": replacement})
            for kind in ("block_replacement", "count_replacement")
        )
        stated = 2 if replacement == 3 else {10: 11}.get(delay)
        failures = count.policy.variables["failures"]
        by_age = f"{block.policy.variables['period']:.4g}", f"{block.cost_rate:.4f}"
        rows.append(
            [replacement, delay, *by_age, beside(stated, failures) if stated else failures, f"{count.cost_rate:.4f}"]
        )
    header = ["replacement cost", "harmless failures", "best period", "its cost rate", "best count", "its cost rate"]
    return {"cha": table(header, rows)}


def main():
    parts = {}
    for study in tqdm((nguyen, liu_examples, liu_copulas, liu_ginis, liu_signal, cha)):
        parts |= study()
    page = (HERE / "papers.md").read_text(encoding="utf-8").format(**parts)
    (HERE.parents[1] / "docs" / "papers.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
