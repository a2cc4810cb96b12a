"""Whole lives simulated by brute force, apart from the product's own simulator. The scale is 1."""

import numpy as np

from overhaul.core import Event, History


class Lives:
    """`lasting` is the age that maintenance cannot reach, and `reachable` the rest."""

    def __init__(self, family, shape, rho, rho_pm, variance, count, seed):
        self.family, self.shape, self.effects = family, shape, {"failure": rho, "preventive": rho_pm}
        self.random = np.random.default_rng(seed)
        self.frailty = self.random.gamma(1 / variance, variance, count) if variance else np.ones(count)
        self.lasting, self.reachable, self.now = np.zeros(count), np.zeros(count), np.zeros(count)
        self.failures = []

    def maintain(self, which, kind):
        self.reachable[which] *= 1 - self.effects[kind]
        if self.family == "ara1":
            self.lasting[which] += self.reachable[which]
            self.reachable[which] = 0

    def run_until(self, time):
        which = np.arange(self.now.size)
        while which.size:
            age = (self.lasting + self.reachable)[which]
            hazard = age**self.shape + self.random.exponential(size=which.size) / self.frailty[which]
            life, left = hazard ** (1 / self.shape) - age, time - self.now[which]
            self.reachable[which] += np.minimum(life, left)
            self.now[which] += np.minimum(life, left)
            which = which[life < left]
            self.failures.append((which, self.now[which]))
            self.maintain(which, "failure")

    def live(self, until, preventive_times):
        for time in preventive_times:
            self.run_until(time)
            self.maintain(slice(None), "preventive")
        self.run_until(until)

    def log_likelihoods(self, events, end):
        """For each life, that of going on to have exactly `events`."""
        total, now = np.zeros(self.now.size), 0
        for time, kind, *_ in [*events, Event(end, "inspection")]:
            before = self.lasting + self.reachable
            self.reachable += time - now
            age, now = self.lasting + self.reachable, time
            total -= self.frailty * (age**self.shape - before**self.shape)
            if kind == "failure":
                total += np.log(self.frailty * self.shape * age ** (self.shape - 1))
            if kind != "inspection":
                self.maintain(slice(None), kind)
        return total


def old_fleet(family, variance, *, assets, period, served_before, seed, window=2.0):
    """Assets of many ages, with shape 2.5, rho 0.4 and rho_pm 0.7, and preventive work by the calendar."""
    fleet = []
    for group, age in enumerate(np.geomspace(0.1, 12, 20)):
        lives = Lives(family, 2.5, 0.4, 0.7, variance, assets // 20, seed=[seed, group])
        planned = np.arange(period, age + window, period) if period else np.zeros(0)
        lives.live(age + window, planned if served_before else planned[planned > age])
        owners, times = (np.concatenate(column) for column in zip(*lives.failures, strict=True))
        for asset in range(assets // 20):
            events = [Event(time - age) for time in times[(owners == asset) & (times > age)]]
            events += [Event(time - age, "preventive") for time in planned[planned > age]]
            fleet.append(History(events, end=window, start="in_service", calendar_age=age, asset=f"{group}-{asset}"))
    return fleet
