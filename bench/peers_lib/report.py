"""The tables of the comparison, and the targets that follow from them."""

from collections.abc import Callable, Iterable, Sequence
from statistics import median

from cases import CASES
from environments import PEERS
from runs import CUT, FAILED, INACCURATE, OURS, SOLVED, Run

MEASURES = {
    "solver_seconds": "solver time",
    "process_seconds": "whole process",
    "megabytes": "peak memory",
}
# For each kind of case, the most that we may take of the best peer's figure.
SHARES = {
    "long": {"solver_seconds": 0.1, "process_seconds": 0.1},
    "classic": {"solver_seconds": 1, "process_seconds": 0.5},
    "equal": {"megabytes": 0.2},
}


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def number(x: float) -> str:
    return f"{x:.0f}" if x >= 100 else f"{x:#.3g}"


def select(runs: list[Run], name: str, solver: str) -> list[Run]:
    """One bad run stands for all."""
    found = [run for run in runs if (run.case, run.solver) == (name, solver)]
    return [run for run in found if run.outcome != SOLVED][:1] or found


def middle(runs: list[Run], measure: str) -> float:
    return median(getattr(run, measure) for run in runs)


def is_figure(runs: list[Run]) -> bool:
    """On a given number of nodes, any converged solve counts."""
    outcome = runs[0].outcome
    return outcome == SOLVED or (outcome == INACCURATE and runs[0].case == "equal-nodes")


def cell(runs: list[Run], measure: str) -> str:
    if not runs:
        return ""
    values = [getattr(run, measure) for run in runs]
    if is_figure(runs):
        spread = len(runs) > 1 and measure != "megabytes"
        return number(median(values)) + spread * f" ({number(min(values))}–{number(max(values))})"
    if runs[0].outcome == CUT:
        return f"time limit, over {number(values[0])}" if values[0] else "time limit, in set-up"
    return f"inaccurate at {number(values[0])}" if runs[0].outcome == INACCURATE else FAILED


def against_peers(runs: list[Run], name: str, measure: str, share: float) -> tuple[str, str]:
    """What was measured, and the verdict. A peer that was cut short or fell short of the accuracy
    gives no ratio, but would need at least what it took."""
    ours = select(runs, name, OURS)
    if ours[0].outcome != SOLVED:
        return f"{OURS}: {ours[0].outcome} {ours[0].detail}".strip(), "missed"
    own, figures, bounds = middle(ours, measure), dict[str, float](), dict[str, float]()
    for peer in PEERS:
        if (found := select(runs, name, peer)) and found[0].outcome != FAILED:
            (figures if is_figure(found) else bounds)[peer] = middle(found, measure)
    said = []
    if figures:
        best = min(figures, key=figures.__getitem__)
        said.append(f"{own / figures[best]:.2g} of {best}'s")
        if own > share * figures[best]:
            return said[0], "missed"
    if bounds and not (figures and min(figures.values()) <= min(bounds.values())):
        least = min(bounds, key=bounds.__getitem__)
        said.append(f"{number(own)}; {least} had not got there at {number(bounds[least])}")
    decided = said and all(own <= share * bound for bound in bounds.values())
    return "; ".join(said) or "no peer's figure", "met" if decided else "undecided"


def our_targets(runs: list[Run]) -> Iterable[list[str]]:
    for run in select(runs, "fuel-0.1N", OURS)[:1]:
        steps = run.iterations[-1] if run.outcome == SOLVED else None
        verdict = "met" if steps is not None and steps <= 10 else "missed"
        yield [
            "Newton steps on the finest grid",
            run.case,
            "10",
            str(steps or run.outcome),
            verdict,
        ]
    for run in select(runs, "million", OURS):
        base, wanted = select(runs, "equal-nodes", OURS), "solved, 6 GB, 40 times"
        measured, met = run.outcome, run.outcome == base[0].outcome == SOLVED
        if met:
            times = run.solver_seconds / middle(base, "solver_seconds")
            measured += f", {run.megabytes / 1000:.2f} GB, {times:.1f} times"
            met = run.megabytes < 6000 and times <= 40
        verdict = "met" if met else "missed"
        yield ["1,048,576 nodes against 32,768", "time-0.1N", wanted, measured, verdict]


def targets(runs: list[Run], products: dict[int, float]) -> list[list[str]]:
    rows = [
        [MEASURES[measure], name, f"{share:g} of the best peer's"]
        + list(against_peers(runs, name, measure, share))
        for kind, shares in SHARES.items()
        for measure, share in shares.items()
        for name, case in CASES.items()
        if case.kind == kind and select(runs, name, OURS)
    ]
    for degree, ratio in products.items():
        verdict = "met" if ratio <= 1.25 else "missed"
        rows.append(["product with B", f"degree {degree}", "1.25 of its FFTs", str(ratio), verdict])
    return rows + list(our_targets(runs))


def work(runs: list[Run]) -> str:
    if not runs or runs[0].outcome == CUT:
        return CUT if runs else ""
    if runs[0].outcome == FAILED:
        return runs[0].detail.replace("|", " ")
    steps = "+".join(map(str, runs[0].iterations))
    return f"{runs[0].nodes}; {steps}; {max(run.error or 0 for run in runs):.0e}; {len(runs)}"


def markdown(
    runs: list[Run], products: dict[int, float], compiling: dict[str, float], machine: str
) -> str:
    solvers = [x for x in (OURS, *PEERS) if any(run.solver == x for run in runs)]
    names = [name for name in CASES if any(run.case == name for run in runs)]

    def by_case(show: Callable[[list[Run]], str]) -> str:
        rows = ([name, *(show(select(runs, name, x)) for x in solvers)] for name in names)
        return table(["Case", *solvers], rows)

    parts = [
        f"One core of: {machine}. Times are medians, with the least and the most in brackets.",
        "### Solver time, in seconds",
        by_case(lambda found: cell(found, "solver_seconds")),
        "### Whole process, in seconds",
        by_case(lambda found: cell(found, "process_seconds")),
        "### Peak memory, in MB",
        by_case(lambda found: cell(found, "megabytes")),
        "### Nodes; iterations on each mesh; relative error; runs",
        by_case(work),
    ]
    if compiling:
        low, high = number(min(compiling.values())), number(max(compiling.values()))
        parts.append(f"Compiling CasADi's functions took {low} to {high} s a case, not counted.")
    headings = ["Measure", "Case", "At most", "Measured", "Verdict"]
    return "\n\n".join([*parts, "### Targets", table(headings, targets(runs, products))])
