"""The expected m-array of a scenario, worked out plainly from what the manual says of each key.

The simulator and the expected counts read the same tables, so they would share a mistake in them.
This reads the scenario's keys, and nothing else of theirs but the laws and the replicate's draws.
"""

from collections import defaultdict, namedtuple
from itertools import product
from math import comb

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import expit, logit, ndtr

from simlab.hazards.laws import LAWS
from simlab.simulation.streams import Streams

Animal = namedtuple("Animal", "state place mover shyness marks released kind")


def plain_cells(scenario, seed):
    """By (group, occasion and age of marking, occasion and kind of release, next meeting, fate)."""
    cells = defaultdict(float)
    for group, _, world in scenario.parts():
        survey = world.survey
        for marked, age, number in zip(*survey.batches(), strict=True):
            for cell, share in Batch(world, Streams(seed), marked, age).cells().items():
                for told, chance in assigned_ages(survey, age):
                    cells[group, marked, round(told, 6), *cell] += number * share * chance
    return cells


def assigned_ages(survey, age):
    scaled, sd = survey.age_factor * age, survey.age_sd
    if not (sd and age):
        return [(scaled, 1)]
    return [
        (max(scaled + error, min(scaled, 1)), ndtr((error + 0.5) / sd) - ndtr((error - 0.5) / sd))
        for error in range(-8, 9)
    ]


def normal(points):
    scores, weights = hermegauss(points)
    return scores, weights / weights.sum()


def of_age(values, age):
    values = np.atleast_1d(values)
    return values[min(max(int(np.floor(age + 1e-9)), 0), len(values) - 1)]


def of_class(values, number):
    return values[number % len(values)]


def of_cause(value, cause, otherwise):
    value = value.get(cause) if isinstance(value, dict) else value
    return otherwise if value is None else value


def summed_hazard(cause, ages):
    if cause.link:  # the only cause with a link, and that a logit
        years = np.arange(int(ages.max()) + 1)
        since = np.maximum(years - cause.onset, 0)
        line = cause.intercept + cause.slope * since + cause.quadratic * since**2
        young = -np.log(expit(-np.append(cause.young, line[len(cause.young) :])))
        return sum(hazard * np.clip(ages - year, 0, 1) for year, hazard in enumerate(young))
    grown = len(cause.young)
    early = sum(hazard * np.clip(ages - year, 0, 1) for year, hazard in enumerate(cause.young))
    since, onset = np.maximum(ages - grown, 0), max(cause.onset - grown, 0)
    return early + LAWS[cause.law].cumulative(since, cause.values, onset)


class Batch:
    """Chances are arrays by (frailty, own term of detection, value of the one covariate)."""

    def __init__(self, world, streams, marked, age):
        self.world, self.streams, self.marked, survey = world, streams, marked, world.survey
        self.times = np.array(survey.times or range(1, survey.occasions + 1), float)
        early = survey.first_interval < 1
        self.marked_at = self.times[marked + early] - early * survey.first_interval
        self.birth, self.states = self.marked_at - age, world.states.named

        frailty, shares = world.frailty.nodes()
        frail = world.frailty.causes or [world.target]
        burden = sum(summed_hazard(world.causes[name], np.array([1.0 * age])) for name in frail)
        survivors = shares * np.exp(-frailty * burden)
        own, own_shares = normal(14 if world.detection.sd else 1)
        score, score_shares = normal(9 if world.covariates else 1)
        self.weights = np.einsum("f,o,c", survivors / survivors.sum(), own_shares, score_shares)
        self.weights = self.weights.transpose(1, 2, 0)  # einsum sorts its axes by their letters
        self.own = world.detection.sd * own[:, None]
        self.lifelong = {n: frailty[:, None, None] ** (n in frail) for n in world.causes}
        for trait in world.covariates.values():
            self.own = self.own + trait.detection * trait.sd * score
            for name in trait.causes or [world.target]:
                self.lifelong[name] = self.lifelong[name] * np.exp(trait.effect * trait.sd * score)

    def cells(self):
        world, cells = self.world, defaultdict(float)
        given = [state.share for state in self.states.values()]
        left = (1 - sum(filter(None, given))) / max(given.count(None), 1)
        states = [(n, left if s.share is None else s.share) for n, s in self.states.items()]
        alive = defaultdict(float)
        for (state, share), (mover, shyness, chance) in product(
            states or [(None, 1)], self.classes()
        ):
            animal = Animal(state, "here", mover, shyness, world.marks.number, self.marked, None)
            for kind, told in self.kinds(animal):
                alive[animal._replace(kind=kind)] += self.weights * share * chance * told
                cells[self.marked, kind, self.marked, kind] += share * chance * told
        for now in range(self.marked + 1, len(self.times)):
            alive = self.survive(alive, now, cells)
            for move in (self.change_state, self.emigrate, self.pass_on, self.lose_marks):
                before, alive = alive, defaultdict(float)
                for animal, share in before.items():
                    for changes, chance in move(animal, now):
                        if chance:
                            alive[animal._replace(**changes)] += share * chance
            alive = self.look(alive, now, cells)
        return cells

    def classes(self):
        movers, shy = self.world.emigration.class_shares, self.world.detection.class_shares
        return [(m, s, movers[m] * shy[s]) for m in range(len(movers)) for s in range(len(shy))]

    def start(self, now):
        return max(self.times[now - 1], self.marked_at)

    def effect(self, keys, name, occasion):
        born = int(np.floor(self.birth - self.times[0] + 1e-9))
        year, cohort = (
            self.streams.normals(f"{what} of {name}", np.array(number)) if sd else 0
            for what, number, sd in (
                ("years", occasion, keys.year_sd),
                ("cohorts", born, keys.cohort_sd),
            )
        )
        total = keys.year_slope * (self.times[occasion] - self.times[0]) + keys.cohort_slope * born
        total += keys.by_year[occasion] if keys.by_year else 0
        total += keys.by_cohort[born] if 0 <= born < len(keys.by_cohort) else 0
        return total + keys.year_sd * year + keys.cohort_sd * cohort

    def risks(self, state, now):
        """Of surviving the interval, and of dying of each cause in it."""
        first, last = self.start(now) - self.birth, self.times[now] - self.birth
        ages = first + (last - first) * np.linspace(0, 1, 101) ** 2
        ages = np.union1d(ages, np.arange(np.ceil(first), last))
        steps = {}
        for name, cause in self.world.causes.items():
            effect = self.effect(cause, f"death by {name}", now - 1)
            effect += cause.first * (now == self.marked + 1)
            acts = (cause.starts or -np.inf) <= self.times[now - 1] < (cause.stops or np.inf)
            own = of_cause(state and self.states[state].mortality, name, 1)
            factor = self.lifelong[name] * np.exp(effect) * acts * own
            steps[name] = factor[..., None] * np.diff(summed_hazard(cause, ages))
        total = sum(steps.values()) + 1e-300
        dying = np.exp(total - total.cumsum(-1)) * -np.expm1(-total) / total
        return np.exp(-total.sum(-1)), {name: (dying * h).sum(-1) for name, h in steps.items()}

    def reports(self, state, name, now):
        """The chance that such a death is reported as each cause."""
        chance = self.world.causes[name].recovery
        if chance and state:
            chance = of_cause(self.states[state].recovery, name, chance)
        if not (keys := self.world.reports.named.get(name)):
            return {name: chance}
        age = self.start(now) - self.birth
        effect = of_age(keys.by_age or 0, age) + keys.age_slope * age
        chance = expit(logit(chance) + effect + self.effect(keys, f"reports of {name}", now - 1))
        wrong = {**keys.mistaken, "unknown": keys.unknown}
        return {told: chance * s for told, s in {**wrong, name: 1 - sum(wrong.values())}.items()}

    def survive(self, alive, now, cells):
        survivors = {}
        for state in {animal.state for animal in alive}:
            survival, deaths = self.risks(state, now)
            found = defaultdict(float)
            for name, death in deaths.items():
                for told, chance in self.reports(state, name, now).items():
                    found[told] += death * chance
            for animal, share in alive.items():
                if animal.state == state:
                    survivors[animal] = share * survival
                    for told, chance in found.items():
                        cells[animal.released, animal.kind, now, f"dead: {told}"] += (
                            share * chance
                        ).sum()
        return survivors

    def change_state(self, animal, now):
        age, odds, stay = self.start(now) - self.birth, {}, 1
        for to, way in self.states[animal.state].moves.items() if self.states else ():
            chance = of_age(getattr(way, "chance", way), age)
            odds[to], stay = chance * np.exp(getattr(way, "age_slope", 0) * age), stay - chance
        odds[animal.state] = stay
        return [({"state": to}, weight / sum(odds.values())) for to, weight in odds.items()]

    def emigrate(self, animal, _):
        keys = self.world.emigration
        gone, leave, back = (
            of_class(k, animal.mover) for k in (keys.permanent, keys.leave, keys.back)
        )
        if animal.place == "here":
            goes = [({"place": "gone"}, gone), ({"place": "away"}, (1 - gone) * leave)]
            return [*goes, ({}, (1 - gone) * (1 - leave))]
        if animal.place == "gone":
            return [({}, 1)]
        anew = self.classes() if keys.redraw else [(animal.mover, animal.shyness, 1)]
        comes = [({"place": "here", "mover": m, "shyness": s}, back * p) for m, s, p in anew]
        return [*comes, ({}, 1 - back)]

    def pass_on(self, _, now):
        chance = self.world.survey.transients * (now == self.marked + 1)
        return [({"place": "gone"}, chance), ({}, 1 - chance)]

    def lose_marks(self, animal, now):
        """An animal with no mark left is of no more account."""
        marks, had = self.world.marks, animal.marks
        lost = min(marks.loss + marks.wear * (self.start(now) - self.marked_at), 1)
        return [
            ({"marks": kept}, comb(had, kept) * (1 - lost) ** kept * lost ** (had - kept))
            for kept in range(1, had + 1)
        ]

    def kinds(self, animal):
        if state := self.states.get(animal.state):
            wrong = {**state.mistaken, "unknown": state.uncertain}
            return [*wrong.items(), (animal.state, 1 - sum(wrong.values()))]
        if self.world.detection.confirmed:
            sure = of_class(self.world.detection.confirmed, animal.shyness)
            return [("confirmed", sure), ("unconfirmed", 1 - sure)]
        return [(("one", "both")[animal.marks - 1] if self.world.marks.number == 2 else "seen", 1)]

    def look(self, alive, now, cells):
        survey, keys, after = self.world.survey, self.world.detection, defaultdict(float)
        age, kept = self.times[now] - self.birth, of_class(np.atleast_1d(survey.removal), now)
        effect = of_age(keys.by_age or 0, age) + keys.age_slope * age
        effect += self.effect(keys, "detection", now) + self.own
        for animal, share in alive.items():
            usual = getattr(self.states.get(animal.state), "detection", None)
            line = logit(survey.detection if usual is None else usual) + effect
            line = line + of_class(keys.classes, animal.shyness)
            line = line + keys.just_seen * (animal.released == now - 1)
            seen = share * expit(line) * (animal.place == "here" and now + 1 not in survey.skipped)
            after[animal] += share - seen
            for kind, told in self.kinds(animal) if seen.any() else ():
                after[animal._replace(released=now, kind=kind)] += seen * told * (1 - kept)
                for fate, chance in ((kind, 1 - kept), (f"kept: {kind}", kept)):
                    cells[animal.released, animal.kind, now, fate] += seen.sum() * told * chance
        return after
