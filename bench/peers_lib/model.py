"""The scaled problem that every peer is given, over that peer's own symbols.

It reads as much of the format as the cases use: fixed times but for the last, and an objective and
constraints that depend on the final point."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from cases import Case
from document import Document, load, rewrite_thrust
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Range = tuple[float, float]
Maths = dict[str, Callable[..., Any]]
FUNCTIONS = ("sin", "cos", "tan", "acos", "atan2", "exp", "sqrt")
NUMBERS: Maths = {name: getattr(math, name) for name in FUNCTIONS}
FREE = (-math.inf, math.inf)
SIDES = {"==": (0.0, 0.0), "<=": (-math.inf, 0.0), ">=": (0.0, math.inf)}
JUMP = re.compile(r"(\w+)\.initial\((\w+)\) == \w+\.final\(\2\)(.*)")


class Scope(dict[str, Any]):
    """Values by name. A constant or a shorthand is evaluated when it is first used."""

    def __init__(self, texts: Document, maths: Maths) -> None:
        super().__init__(maths, pi=math.pi, deg=math.pi / 180, inf=math.inf, final=lambda x: x)
        self["norm"] = lambda *xs: self["sqrt"](sum((x**2 for x in xs[1:]), xs[0] ** 2))
        self.texts, self.numbers = texts, self if maths is NUMBERS else Scope(texts, NUMBERS)

    def __missing__(self, name: str) -> Any:
        self[name] = self.value(self.texts[name])
        return self[name]

    def value(self, text: object) -> Any:
        code = compile(str(text).strip().replace("^", "**"), "<problem>", "eval")
        try:
            return float(eval(code, {}, self.numbers))
        except NameError:  # it depends on a variable
            return eval(code, {}, self)

    def interval(self, given: object) -> Range:
        if given in (None, "free"):
            return FREE
        low, high = given if isinstance(given, list) else (given, given)
        return self.value(low), self.value(high)

    def series(self, given: object) -> list[float]:
        return [self.value(x) for x in (given if isinstance(given, list) else [given])]


@dataclass
class Relation:
    left: str
    right: str
    bounds: Range

    @staticmethod
    def parse(text: str) -> "Relation":
        left, sign, right = re.split("(==|<=|>=)", text)
        return Relation(left, right, SIDES[sign])

    def residual(self, scope: Scope) -> Any:
        left, right = scope.value(self.left), scope.value(self.right)
        if isinstance(right, float) and right and not 1e-6 <= abs(right) < 10:
            return left / right - 1.0 if right > 0 else 1.0 - left / right
        return left - right


@dataclass
class Variable:
    """Bounds and guess are in its unit. The guess has a value at each end of each phase."""

    name: str
    unit: float
    bounds: Range
    initial: Range
    final: Range
    guess: Array
    rate: str


@dataclass
class Phase:
    texts: Document
    start: float
    end: float  # of the last phase, a guess
    jumps: list[float]  # of the states, at its start


@dataclass
class Track:
    """States and controls, a row each, against the fraction of a phase."""

    fractions: Array
    values: Array

    def at(self, fractions: Array) -> Array:
        return np.array([np.interp(fractions, self.fractions, row) for row in self.values])


def middle(bounds: Range) -> float:
    return sum(bounds) / 2 if math.isfinite(bounds[1] - bounds[0]) else 0.0


def straight_lines(name: str, given: Document, phases: list[Document], scope: Scope) -> Array:
    """Lines through the values that the file states, as docs/solving.md describes."""
    stated = {}
    for place, key in (0, "initial"), (len(phases), "final"):
        if key in given:
            stated[place] = scope.value(given[key])
    if "guess" in given:
        values = scope.series(given["guess"])
        stated = {0: values[0], len(phases): values[-1]}
    for k, phase in enumerate(phases):
        if "guess" in (own := phase.get("states", {}).get(name, {})):
            values = scope.series(own["guess"])
            stated |= {k: values[0], k + 1: values[-1]}
    stated = dict(sorted(stated.items())) or {0: middle(scope.interval(given.get("bounds")))}
    return np.interp(range(len(phases) + 1), list(stated), list(stated.values()))


class Model:
    def __init__(self, case: Case, settings: Document) -> None:
        self.document = document = load(case)
        if "thrust" in settings:
            rewrite_thrust(document, settings["thrust"])
        self.texts = document["constants"] | document.get("define", {})
        self.stages: list[Document] = document.get("phases", [{}])
        self.states, self.controls, self.parameters = (
            [self.variable(name, given, case) for name, given in document.get(key, {}).items()]
            for key in ("states", "controls", "parameters")
        )
        self.path = [Relation.parse(text) for text in document.get("path", [])]
        if not settings.get("state_bounds", True):  # none binds at the optimum of any case
            self.path = [relation for relation in self.path if relation.left.strip() != "r"]
            for state in self.states:
                state.bounds = FREE
        constraints = document.get("constraints", [])
        self.ends = [Relation.parse(text) for text in constraints if not JUMP.match(text)]
        self.read_phases([found for text in constraints if (found := JUMP.match(text))])
        self.goal = document.get("minimize") or document["maximize"]
        guessed = self.scope(-1, NUMBERS, [x.guess[-1] for x in self.states], self.phases[-1].end)
        size = abs(guessed.value(self.goal)) or self.states_size(guessed)
        self.cost_unit = size if "minimize" in document else -size

    def states_size(self, scope: Scope) -> float:
        """The objective with every state at its unit, for a guess that makes it zero."""
        scope.update({state.name: state.unit for state in self.states})
        return abs(scope.value(self.goal))

    def variable(self, name: str, given: Document, case: Case) -> Variable:
        scope = Scope(self.texts, NUMBERS)
        guess = straight_lines(name, given, self.stages, scope)
        unit = case.units.get(name, max(1.0, float(np.abs(guess).max())))
        ranges = [scope.interval(given.get(key)) for key in ("bounds", "initial", "final")]
        bounds, initial, final = ((low / unit, high / unit) for low, high in ranges)
        return Variable(name, unit, bounds, initial, final, guess / unit, given.get("rate", ""))

    def read_phases(self, jumps: list[re.Match[str]]) -> None:
        scope, time = Scope(self.texts, NUMBERS), self.document["time"]
        times = [scope.value(time["initial"])]
        for stage in self.stages:
            own = time | stage.get("time", {})
            low, high = scope.interval(own.get("final"))
            if "duration" in own:
                low, high = (times[-1] + side for side in scope.interval(own["duration"]))
            low = max(low, times[-1])
            otherwise = middle((low, high)) or low + 1
            times.append(scope.series(own["guess"])[1] if "guess" in own else otherwise)
        self.time_name, self.time_unit = time.get("name", "t"), times[-1] - times[0]
        self.final_time = (low / self.time_unit, high / self.time_unit)
        self.phases = []
        for stage, start, end in zip(self.stages, times, times[1:]):
            given = {jump[2]: scope.value(jump[3]) for jump in jumps if jump[1] == stage["name"]}
            steps = [given.get(state.name, 0.0) / state.unit for state in self.states]
            texts = self.texts | stage.get("constants", {})
            self.phases.append(Phase(texts, start / self.time_unit, end / self.time_unit, steps))

    def scope(
        self,
        phase: int,
        maths: Maths,
        states: Sequence[Any],
        time: Any,
        controls: Sequence[Any] = (),
        parameters: Sequence[Any] = (),
    ) -> Scope:
        scope = Scope(self.phases[phase].texts, maths)
        scope[self.time_name] = time * self.time_unit
        groups = (self.states, states), (self.controls, controls), (self.parameters, parameters)
        for variables, values in groups:
            for variable, value in zip(variables, values):
                scope[variable.name] = value if variable.unit == 1 else value * variable.unit
        return scope

    def rates(self, scope: Scope) -> list[Any]:
        return [scope.value(x.rate) * (self.time_unit / x.unit) for x in self.states]

    def cost(self, scope: Scope) -> Any:
        """To be minimised, and of size one. Times cost_unit it is the file's objective."""
        return scope.value(self.goal) / self.cost_unit

    def guess(self, phase: int) -> Track:
        """Lines between phases may pass through the Earth, so early phases stay at the start."""
        ends = [phase, phase + 1] if phase + 1 == len(self.phases) else [0, 0]
        rows = [x.guess[ends] for x in self.states + self.controls]
        return Track(np.array([0.0, 1.0]), np.array(rows))
