"""Sweeps and studies."""

import json

import astropy.units as u
import birkhoff
import numpy as np
import pytest
from conftest import EXAMPLES, GTO_GEO, LANDER, LQ, STRONG_DAYS, command


def test_a_grid_of_regulators_has_its_closed_form():
    table = birkhoff.sweep(LQ, {"time.final": np.linspace(1, 2, 3), "states.x.initial": [1, 2]})
    assert list(table["time.final"]) == [1, 1, 1.5, 1.5, 2, 2]
    expected = table["states.x.initial"] ** 2 * np.tanh(table["time.final"]) / 2
    np.testing.assert_allclose(table["objective"], expected, rtol=1e-6)
    assert [result.objective for result in table["result"]] == list(table["objective"])
    assert list(table.to_dataframe()["status"]) == ["solved"] * 6


def test_neighbours_save_steps():
    steps = [
        birkhoff.sweep(EXAMPLES / "orbit-raising.yaml", {"thrust": [0.14, 0.141]}, cold=cold)[
            "newton_iterations"
        ]
        for cold in (False, True)
    ]
    assert steps[0][0] == steps[1][0] and steps[0][1] < steps[1][1]


def test_quantities_stay_quantities():
    table = birkhoff.sweep(GTO_GEO, {"transfer.spacecraft.thrust": [10, 60] * u.N})
    assert table["transfer.spacecraft.thrust"][1] == 60 * u.N
    assert table["duration_days"] == pytest.approx([STRONG_DAYS, 0.6166818479], rel=1e-6)
    assert "60.0 N" in table._repr_html_() and len(table.to_dataframe()) == 2


def test_a_case_that_fails_is_a_row():
    table = birkhoff.sweep(LANDER, {"controls.u.bounds": [[0, 3], [0, 1], [3, 0]]})
    assert list(table["status"]) == ["solved", "infeasible", "error"]
    assert list(np.isnan(table["objective"])) == [False, True, True]
    assert table["result"][2] is None and "bounds" in table["message"][2]


def test_the_time_limit_leaves_cases_pending():
    table = birkhoff.sweep(LANDER, {"g": [1, 1.5]}, time_limit=1e-9)
    assert list(table["status"]) == ["pending", "pending"]


def test_the_folder_is_that_of_the_command(tmp_path):
    first = birkhoff.sweep(LANDER, {"g": [1.25, 1.5]}, out=tmp_path)
    assert (tmp_path / "results.csv").read_text().splitlines()[2].startswith("1.5,solved,8.24621")
    printed = command("sweep", LANDER, "--vary", "g=1.25,1.5,1.75", "--out", tmp_path, "--json")
    seconds = [case["seconds"] for case in json.loads(printed)["cases"]]
    assert seconds[:2] == list(first["seconds"])
    assert (
        list(birkhoff.sweep(LANDER, {"g": [1.25, 1.5, 1.75]}, out=tmp_path)["seconds"]) == seconds
    )


@pytest.mark.parametrize(
    "vary, options, message",
    [
        ({"gg": [1, 2]}, {}, "no constant 'gg'"),
        ({"g": []}, {}, "no values"),
        ({"g": "1,2"}, {}, "a list or an array"),
        ({"g": 1}, {}, "a list or an array"),
        ({"g": range(10**9)}, {}, "limit"),
        ({}, {}, "dictionary"),
        ({"g": [1]}, {"set": {"g": 2}}, "both"),
    ],
)
def test_a_mistake_in_a_sweep_is_named(vary, options, message):
    with pytest.raises(birkhoff.InputError, match=message):
        birkhoff.sweep(LANDER, vary, **options)


def test_condition_numbers_are_those_of_dense_matrices():
    table = birkhoff.study("condition", nodes=np.array([32, 16]), grid="lgl")
    assert list(table["n"]) == [16, 32]
    for n, figure in zip(table["n"], table["birkhoff_square"]):
        identity = np.eye(n + 1)
        assert figure == pytest.approx(
            np.linalg.cond(identity - birkhoff.Grid(n, "lgl").operator() @ identity)
        )


@pytest.mark.parametrize(
    "kind, column",
    [("condition", "kkt"), ("runtime", "newton_iterations"), ("convergence", "state_error")],
)
def test_studies_are_those_of_the_command(kind, column):
    rows = json.loads(command("study", kind, LQ, "--nodes", "8,16", "--form", "b", "--json"))
    table = birkhoff.study(kind, LQ, nodes=[8, 16], form="b")
    assert list(table) == list(rows[0])
    assert table[column] == pytest.approx([row[column] for row in rows], rel=1e-6, abs=1e-13)


@pytest.mark.parametrize(
    "arguments, options, message",
    [
        (["speed"], {"nodes": [8]}, "no study"),
        (["runtime"], {"nodes": [8]}, "needs a problem"),
        (["condition"], {"nodes": 8}, "a list"),
        (["condition"], {"nodes": [0]}, "whole number"),
        (["condition"], {"nodes": [8], "tol": 1e-3}, "need a problem"),
        (["condition"], {"nodes": [8, 5000], "grid": "lgl"}, "4096"),
        (["condition", GTO_GEO], {"nodes": [8]}, "problem file"),
    ],
)
def test_a_mistake_in_a_study_is_named(arguments, options, message):
    with pytest.raises(birkhoff.InputError, match=message):
        birkhoff.study(*arguments, **options)
