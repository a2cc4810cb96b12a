"""The compiled loops. They share one file because Numba's cache notices changes to a function's own file only.

Time is in units of scale·Z^(−1/shape), so that two tables serve every asset and every frailty. A law is a Gauss
rule in the square root of its variable. The tables hold recurrence coefficients, which interpolate well where
points and weights do not, and they are filled as they are read.

- `stretches[a, t]`: from the age a just after maintenance, the law of x a time t later, with failures only. With
  unlimited memory x is the age. With memory 1 it is the time since the last failure, and the age is
  a + (1 − rho)·t + rho·x.
- `calendars[D, f, m]`: the law of the age, over D, after f·D and then m times D, each followed by preventive work.
"""

import math
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numba import njit, typeof

from overhaul.core.numerics.arrays import Floats, Indices

PHASES = 17  # values of √f; one more slot holds the limit of many periods
EXACT_PERIODS = 24  # beyond these, the first period's length counts in a straight line
MOST_PERIODS = 4000
_MOST_FAILURES = 60.0  # between two grid times; more are taken as fewer and stronger ones
_REMEMBERED_FAILURES = 7.0  # with memory 1, those that bear on the time since the last
_GAUSS_TIMES = (0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3))

_Function = TypeVar("_Function")
_njit: Any = njit


def _compiled(function: _Function) -> _Function:
    """For calls from compiled code only."""
    return cast(_Function, _njit(function, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True))


def _inlined(function: _Function) -> _Function:
    """Each level of calls optimises all below it again, so a function with few callers is compiled inside them."""
    return cast(_Function, _njit(function, error_model="numpy", inline="always"))


class Rules(NamedTuple):
    """The process, and the grids. An age has the position log1p(a/`least_age`)/`step`, and a time the position
    (log(t/`times[0]`) + `ripple`·(1 − exp(−t/`ripple_life`)))/`step`: early on, failures come in waves."""

    shape: float
    rho: float
    rho_pm: float
    short_memory: bool
    points: int
    calendar_points: int
    hazard_step: float
    step: float
    least_age: float
    ripple: float
    ripple_life: float
    frailty_step: float
    depth: float


class Tables(NamedTuple):
    times: Floats
    stretches: Floats
    stretches_done: Indices
    failures_left: Floats
    """For each age, the failures after which the law has settled."""
    calendars: Floats
    calendars_done: Indices
    """How many periods are filled in; negative once more of them change nothing."""


class Lives(NamedTuple):
    """For each asset, its earlier life and its open pieces, which run from `firsts[i]` to `firsts[i + 1]`."""

    period: Floats
    periods: Indices
    """Whole periods since the first preventive event: −1 for no event, `MOST_PERIODS` for the steady state."""
    phase: Floats
    last_stretch: Floats
    failures: Indices
    firsts: Indices
    pieces: Floats
    """Columns: the shares of the initial age and of its open part, the rest of the age, the length, and 1 if failed."""


@_compiled
def _summarise(x: Floats, weights: Floats, count: int, points: int, out: Floats) -> None:
    """Stieltjes' recurrence for √x: its log mean, then α and log β of √x over that mean."""
    total, mean = 0.0, 0.0
    root, now, before = np.empty(count), np.empty(count), np.zeros(count)
    for i in range(count):
        root[i] = math.sqrt(max(x[i], 1e-60))
        total += weights[i]
        mean += weights[i] * root[i]
    mean /= total
    for i in range(count):
        root[i] /= mean
        now[i] = math.sqrt(weights[i] / total)
    out[0] = math.log(mean)
    alpha, norm = 1.0, 0.0
    for k in range(1, points):
        beta, moment = 0.0, 0.0
        for i in range(count):
            now[i], before[i] = (root[i] - alpha) * now[i] - norm * before[i], now[i]
            beta += now[i] ** 2
            moment += now[i] ** 2 * root[i]
        norm = math.sqrt(beta + 1e-22)
        alpha = (moment + 1e-22) / norm**2
        for i in range(count):
            now[i] /= norm
        out[k], out[points + k - 1] = alpha, math.log(beta + 1e-13)


@_compiled
def _expand(summary: Floats, points: int, unit: float, x: Floats, weights: Floats) -> None:
    """The Gauss rule of a summary, times `unit`: Golub and Welsch, by QL steps that keep the first row only."""
    below = np.zeros(points)
    for k in range(points):
        x[k], weights[k] = (summary[k], 0.0) if k else (1.0, 1.0)
        below[k - 1] = math.exp(summary[points + k - 1] / 2) if k else 0.0
    for low in range(points - 1):
        for _ in range(30):
            high = low
            while high < points - 1 and abs(below[high]) > 1e-11:
                high += 1
            if high == low:
                break
            g = (x[low + 1] - x[low]) / (2 * below[low])
            g = x[high] - x[low] + below[low] / (g + math.copysign(math.sqrt(g * g + 1), g))
            sine, cosine, shift = 1.0, 1.0, 0.0
            for i in range(high - 1, low - 1, -1):
                f, b = sine * below[i], cosine * below[i]
                below[i + 1] = radius = math.sqrt(f * f + g * g) + 1e-300
                sine, cosine = f / radius, g / radius
                g = x[i + 1] - shift
                radius = (x[i] - g) * sine + 2 * cosine * b
                shift = sine * radius
                x[i + 1], g = g + shift, cosine * radius - b
                first, second = weights[i], weights[i + 1]
                weights[i], weights[i + 1] = cosine * first - sine * second, sine * first + cosine * second
            x[low] -= shift
            below[low], below[high] = g, 0.0
    unit *= math.exp(2 * summary[0])
    for k in range(points):
        x[k], weights[k] = unit * max(x[k], 0.0) ** 2, weights[k] ** 2


@_compiled
def _stencil(position: float, size: int) -> tuple[int, tuple[float, float, float, float]]:
    """The first of the four nodes nearest `position`, and their cubic weights."""
    position = min(max(position, 0.0), size - 1.0)
    first = min(max(int(position) - 1, 0), size - 4)
    a = position - first
    b, c, d = a - 1, a - 2, a - 3
    return first, (-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6)


@_compiled
def _span(age: float, hazard: float, gain: float, shape: float) -> float:
    """The time in which the cumulative hazard grows by `gain` from `age`, where it is `hazard`."""
    if gain < 1e-5 * hazard:
        return age * gain / (hazard * shape)
    return float((hazard + gain) ** (1 / shape) - age)


@_compiled
def _gain(age: float, hazard: float, span: float, shape: float) -> float:
    return hazard * shape * span / age if span < 1e-6 * age else float((age + span) ** shape - hazard)


@_inlined
def _advance(rules: Rules, x: Floats, weights: Floats, base: float, span: float, pace: float, out: Floats) -> None:
    """One step: each point survives, or fails at one of two Gauss times and then perhaps twice more.

    Failures come at `pace` times their rate, and each does the work of 1/`pace`.
    """
    shape, short = rules.shape, rules.short_memory
    slope, drift, keep = (rules.rho, 1 - rules.rho, 0.0) if short else (1.0, 0.0, (1 - rules.rho) ** (1 / pace))
    ends, chances, count = np.empty(7 * rules.points), np.empty(7 * rules.points), 0
    for k in range(rules.points):
        age = base + slope * x[k]
        hazard = age**shape
        failed = -math.expm1(-pace * _gain(age, hazard, span, shape))
        ends[count], chances[count], count = x[k] + span, weights[k] * (1 - failed), count + 1
        for fraction in _GAUSS_TIMES:
            now = min(_span(age, hazard, -math.log1p(-fraction * failed) / pace, shape), span)
            value, chance = keep * (x[k] + now), weights[k] * failed / 2
            for again in range(3):
                later = base + drift * now + slope * value
                lasts = math.exp(-pace * _gain(later, later**shape, span - now, shape)) if again < 2 else 1.0
                ends[count], chances[count], count = value + span - now, chance * lasts, count + 1
                value, chance, now = keep * (value + (span - now) / 2), chance * (1 - lasts), (span + now) / 2
    _summarise(ends, chances, count, rules.points, out)


@_compiled
def _fill_stretches(rules: Rules, tables: Tables, row: int, wanted: int) -> None:
    """Carry one age's row on to the grid time `wanted` − 1. Full steps and one partial keep it continuous."""
    shape, short, points = rules.shape, rules.short_memory, rules.points
    start = rules.least_age * math.expm1(row * rules.step)
    origin = 0.0 if short else start
    x, weights = np.full(points, origin), np.full(points, 1 / points)
    for column in range(tables.stretches_done[row], wanted):
        out, goal = tables.stretches[row, column], tables.times[column]
        time = tables.times[column - 1] if column else 0.0
        if column:
            for k in range(out.size):
                out[k] = tables.stretches[row, column - 1, k]
            out[0] += math.log(origin + time) / 2
            _expand(out, points, 1.0, x, weights)
        whole = goal - time
        while time < goal and (short or tables.failures_left[row] > 0):
            base = start + (1 - rules.rho) * time if short else 0.0
            mean = 0.0
            for k in range(points):
                mean += weights[k] * x[k]
            age = base + (rules.rho if short else 1.0) * mean
            age = age if shape > 1 else base if short else (1 - rules.rho) * age
            hazard, pace, most = age**shape, 1.0, rules.hazard_step
            if short:
                time = max(time, goal - _span(age, hazard, _REMEMBERED_FAILURES + max(shape - 3, 0), shape))
                base = start + (1 - rules.rho) * time
            else:
                pace = min(1.0, _MOST_FAILURES * _span(age, hazard, 1.0, shape) / whole + rules.rho * 20)
                most = min(most / pace, tables.failures_left[row])
            span = min(_span(age, hazard, most, shape), goal - time)
            _advance(rules, x, weights, base, span, pace, out)
            _expand(out, points, 1.0, x, weights)
            time = max(time + span, time + 1e-4 * whole) if span < goal - time else goal
            tables.failures_left[row] -= most if time < goal else _gain(age, hazard, span, shape)
        out[0] -= math.log(origin + goal) / 2
    tables.stretches_done[row] = wanted


@_compiled
def _stretch(rules: Rules, tables: Tables, age: float, span: float, x: Floats, weights: Floats) -> None:
    """The law of x after `span` from `age`."""
    rows, columns, width = tables.stretches.shape
    span = min(span, tables.times[-1])
    late = math.log(max(span / tables.times[0], 1.0)) - rules.ripple * math.expm1(-span / rules.ripple_life)
    row, row_weights = _stencil(math.log1p(age / rules.least_age) / rules.step, rows)
    column, column_weights = _stencil(late / rules.step, columns)
    summary = np.zeros(width)
    for i in range(4 if age > 0 else 1):
        if tables.stretches_done[row + i] < column + 4:
            _fill_stretches(rules, tables, row + i, column + 4)
        for j in range(4):
            for k in range(width):
                summary[k] += row_weights[i] * column_weights[j] * tables.stretches[row + i, column + j, k]
    longest = span if rules.short_memory else age + span
    _expand(summary, rules.points, longest, x, weights)
    for k in range(rules.points):
        x[k] = min(x[k], longest)


@_compiled
def _serve(rules: Rules, tables: Tables, ages: Floats, chances: Floats, span: float, out: Floats) -> None:
    """Summarise the age after `span` from `ages`, and then preventive work."""
    points = rules.points
    after, weights = np.empty(ages.size * points), np.empty(ages.size * points)
    for i in range(ages.size):
        _stretch(rules, tables, ages[i], span, after[i * points :], weights[i * points :])
        for k in range(i * points, (i + 1) * points):
            lasting = ages[i] + (1 - rules.rho) * (span - after[k]) if rules.short_memory else 0.0
            after[k] = lasting + (1 - rules.rho_pm) * after[k]
            weights[k] *= chances[i]
    _summarise(after, weights, after.size, rules.calendar_points, out)


@_inlined
def _calendar_entry(rules: Rules, tables: Tables, row: int, phase: int, periods: int) -> Floats:
    """One entry of `calendars`. A row holds the phases one after another, with phase 0, the longest, last."""
    entries = tables.calendars[row]
    first = (PHASES - phase) * (EXACT_PERIODS + 2) if phase < PHASES else 0
    done = tables.calendars_done[row, phase]
    if 0 <= done <= periods:
        period, points = tables.times[0] * math.exp(row * rules.step), rules.calendar_points
        ages, chances = np.zeros(points), np.full(points, 1 / points)
        while 0 <= done <= periods:
            slot = first + (done if phase < PHASES else 0)
            previous = entries[max(slot - 1, first), 0]
            if done:
                _expand(entries[max(slot - 1, first)], points, period, ages, chances)
                _serve(rules, tables, ages, chances, period, entries[slot])
            else:
                span = period * (phase / (PHASES - 1)) ** 2 if phase < PHASES else period / max(rules.rho_pm, 1e-9)
                _serve(rules, tables, ages[:1], np.ones(1), span, entries[slot])
            entries[slot, 0] -= math.log(period) / 2
            done += 1
            if done > 2 and not rules.short_memory and abs(entries[slot, 0] - previous) < 1e-8:
                done = -done
        tables.calendars_done[row, phase] = done
    entry: Floats = entries[first + (min(periods, abs(done) - 1) if phase < PHASES else 0)]
    return entry


@_inlined
def _calendar(rules: Rules, tables: Tables, period: float, periods: int, phase: float, out: Floats) -> None:
    """Add to `out` a summary of the age, over `period`, just after the last unrecorded preventive event."""
    rows = tables.calendars.shape[0]
    row, row_weights = _stencil(math.log(period / tables.times[0]) / rules.step, rows)
    first, phase_weights = _stencil(math.sqrt(phase) * (PHASES - 1), PHASES)
    for i in range(4):
        for j in range(1 if periods == MOST_PERIODS else 2 if periods > EXACT_PERIODS else 4):
            if periods == MOST_PERIODS:
                weight, slot, count = 1.0, PHASES, periods
            elif periods > EXACT_PERIODS:
                weight, slot, count = phase if j else 1 - phase, 0, periods + j
            else:
                weight, slot, count = phase_weights[j], first + j, periods
            entry = _calendar_entry(rules, tables, row + i, slot, count)
            for k in range(out.size):
                out[k] += row_weights[i] * weight * entry[k]


@_compiled
def _terms(rules: Rules, tables: Tables, lives: Lives, asset: int, log_speed: float, out: Floats) -> int:
    """Rows of initial age, its open part, and log(weight·P·exp(−H)) over the open pieces, with the clock running
    exp(`log_speed`) times faster than the records' own. Returns how many rows there are."""
    shape, points = rules.shape, rules.points
    speed = math.exp(min(max(log_speed, -250.0), 250.0))
    period, periods = lives.period[asset] * speed, lives.periods[asset]
    ages, chances = np.zeros(1), np.ones(1)
    if periods >= 0:
        summary = np.zeros(2 * rules.calendar_points - 1)
        if periods:
            _calendar(rules, tables, period, periods, lives.phase[asset], summary)
        else:
            _serve(rules, tables, ages, chances, lives.phase[asset] * period, summary)
        ages, chances = np.empty(rules.calendar_points), np.empty(rules.calendar_points)
        _expand(summary, rules.calendar_points, period if periods else 1.0, ages, chances)

    span, x, weights, count = lives.last_stretch[asset] * speed, np.empty(points), np.empty(points), 0
    for i in range(ages.size):
        _stretch(rules, tables, ages[i], span, x, weights)
        for k in range(points):
            if chances[i] * weights[k] < 1e-11:
                continue
            age, unrepaired = x[k] / speed, 0.0
            if rules.short_memory:
                age, unrepaired = (ages[i] + (1 - rules.rho) * span + rules.rho * x[k]) / speed, age
            term = math.log(chances[i] * weights[k])
            for piece in range(lives.firsts[asset], lives.firsts[asset + 1]):
                begins = lives.pieces[piece, 0] * age + lives.pieces[piece, 1] * unrepaired + lives.pieces[piece, 2]
                ends = begins + lives.pieces[piece, 3] + 1e-300
                log_end = math.log(ends)
                log_hazard = shape * (log_end + log_speed)
                term -= math.exp(min(log_hazard, 600.0)) * (1 - (max(begins, 0.0) / ends) ** shape)
                term += lives.pieces[piece, 4] * (log_hazard - log_end)
            out[count, 0], out[count, 1], out[count, 2], count = age, unrepaired, term, count + 1
    return count


@_inlined
def _at_frailty(
    rules: Rules, tables: Tables, lives: Lives, asset: int, log_scale: float, log_z: float, out: Floats
) -> float:
    count = _terms(rules, tables, lives, asset, log_z / rules.shape - log_scale, out)
    peak, total = -1e300, 1e-300
    for i in range(count):
        peak = max(peak, out[i, 2])
    for i in range(count):
        total += math.exp(out[i, 2] - peak)
    return peak + math.log(total)


def _terms_at(rules: Rules, tables: Tables, lives: Lives, asset: int, log_scale: float, log_z: Floats) -> Floats:
    """One asset's `_terms` at each frailty, padded with weights of 0."""
    out = np.zeros((log_z.size, rules.points * rules.calendar_points, 3))
    for node in range(log_z.size):
        count = _terms(rules, tables, lives, asset, log_z[node] / rules.shape - log_scale, out[node])
        for unused in range(count, out.shape[1]):
            out[node, unused, 2] = -np.inf
    return out


def _log_integrals(
    rules: Rules, tables: Tables, lives: Lives, log_scales: Floats, variance: float, closed: Floats
) -> Floats:
    """log ∫ Z^(k + n)·exp(−Z·(k + H))·(the open pieces' likelihood) d log Z for each asset, with k = 1/variance and
    n and H, the columns of `closed`, from its other pieces. The nodes run outwards until they no longer count."""
    result, out = np.empty(log_scales.size), np.empty((rules.points * rules.calendar_points, 3))
    terms = np.empty(2000)
    for asset in range(log_scales.size):
        if variance == 0:
            result[asset] = _at_frailty(rules, tables, lives, asset, log_scales[asset], 0.0, out) - closed[asset, 1]
            continue
        order = 1 / variance + lives.failures[asset]
        # Towards variance 0 the rule grows finer, so that it meets the likelihood without frailty there.
        narrow = order / (order + 20)
        step = rules.frailty_step * min(0.7, (1.3 - 0.3 * narrow) / math.sqrt(order))
        depth = rules.depth + 5 * narrow
        peak, count = -1e300, 0
        for side in (-1, 1):
            for node in range(1 if side > 0 else 0, terms.size // 2):
                log_z = side * node * step
                term = _at_frailty(rules, tables, lives, asset, log_scales[asset], log_z, out)
                term += (log_z - math.expm1(log_z)) / variance + closed[asset, 0] * log_z
                term -= closed[asset, 1] * math.exp(log_z)
                terms[count], count, peak = term, count + 1, max(peak, term)
                if side < 0 and node and log_z < -3 and abs(terms[count - 2] - term - order * step) < 1e-5:
                    terms[count - 1] -= math.log(-math.expm1(-order * step))  # the rest is a geometric series
                    break
                if not term >= peak - depth:
                    break
        total = 1e-300
        for i in range(count):  # tapered, so that the sum does not jump as a node drops out
            total += math.exp(terms[i] - peak) * min(max(terms[i] - peak + depth, 0.0), 1.0)
        result[asset] = peak + math.log(total * step)
    return result


def _entry_point(function: _Function, *samples: object) -> _Function:
    """Compiled on import, or loaded from the cache. `samples` have the types of the arguments after `lives`."""
    one, two, three, whole = np.zeros(1), np.zeros((1, 1)), np.zeros((1, 1, 1)), np.zeros(1, dtype=np.intp)
    rules = Rules(1.0, 1.0, 1.0, True, 1, 1, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0)
    tables = Tables(one, three, whole, one, three, whole.reshape(1, 1))
    signature = tuple(map(typeof, (rules, tables, Lives(one, whole, one, one, whole, whole, two), *samples)))
    return cast(_Function, _njit(signature, cache=True, nogil=True, error_model="numpy")(function))


terms_at = _entry_point(_terms_at, 0, 1.0, np.zeros(1))
log_integrals = _entry_point(_log_integrals, np.zeros(1), 1.0, np.zeros((1, 1)))
