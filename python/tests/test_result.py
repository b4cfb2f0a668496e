"""Solves, and what can be done with their results."""

import csv
import datetime
import json
import pickle

import astropy.units as u
import birkhoff
import matplotlib.pyplot as plt
import numpy as np
import pytest
from conftest import EXAMPLES, GTO_GEO, LANDER, LQ, STRONG, STRONG_DAYS, command

TWO_PHASES = {
    "time": {"initial": 0},
    "states": {"x": {"rate": "u", "initial": 0, "final": 1}},
    "controls": {"u": {}},
    "phases": [
        {"name": "out", "time": {"duration": 1}},
        {"name": "back", "time": {"duration": 1}, "states": {"y": {"rate": 1, "initial": 0}}},
    ],
    "minimize": "integral(u^2)",
}


@pytest.fixture(scope="module")
def transfer():
    return birkhoff.solve(GTO_GEO, set=STRONG, tol=1e-8)


def assert_same(table, text):
    names, *rows = csv.reader(text.splitlines())
    assert list(table) == names
    for name, cells in zip(names, zip(*rows)):
        expected = cells if name == "phase" else [float(cell or "nan") for cell in cells]
        np.testing.assert_array_equal(table[name], expected, name)


def test_a_regulator_has_its_closed_form():
    result = birkhoff.solve(LQ, nodes=1e2, grid="lgl", form="b", segments=2, tol=1e-9)
    assert (result.status, result.message) == ("solved", "")
    assert result.objective == pytest.approx(np.tanh(1) / 2, rel=1e-9)
    assert [result.summary[key] for key in ("grid", "form", "segments", "tolerance")] == [
        "lgl",
        "b",
        2,
        1e-9,
    ]
    assert len(result.trajectory["t"]) == result.summary["nodes"] >= 100
    for table in (result.trajectory, result.sample(np.linspace(0, 1, 9)[::-2]), result.sample(0.5)):
        np.testing.assert_allclose(table["x"], np.cosh(1 - table["t"]) / np.cosh(1), atol=1e-9)
        np.testing.assert_allclose(
            table["lambda_x"], np.sinh(1 - table["t"]) / np.cosh(1), atol=1e-9
        )


def test_a_transfer_has_its_known_optimum(transfer):
    assert transfer.status == "solved"
    assert transfer.objective == pytest.approx(STRONG_DAYS, rel=2e-8)
    assert transfer.trajectory["p"][[0, -1]] == pytest.approx([11625, 42165], rel=1e-7)
    for day in (1, 24 * u.h, [datetime.timedelta(days=1)], np.array([24], "m8[h]")):
        assert transfer.sample(day)["mass_kg"] == pytest.approx([1500 - 864000 / 19561.8153364632])


def test_the_tables_are_those_of_the_program(transfer, tmp_path):
    for result in (birkhoff.solve(TWO_PHASES), transfer):
        result.save(tmp_path)
        assert result.summary == json.loads((tmp_path / "summary.json").read_text())
        assert birkhoff.load(tmp_path).summary == result.summary
        assert_same(result.trajectory, (tmp_path / "trajectory.csv").read_text())
        assert_same(result.sample(count=7), command("sample", tmp_path, "--count", 7))
        assert list(result.to_dataframe()) == list(result.trajectory)


def test_samples_of_phases():
    result = birkhoff.solve(TWO_PHASES)
    assert list(result.sample([1.5, 0.5, 1])["phase"]) == ["back", "out", "back"]
    assert list(result.sample([1], phase="out")["phase"]) == ["out"]
    np.testing.assert_allclose(result.sample([1.5, 0.5])["y"], [0.5, np.nan])
    assert result.sample([])["x"].shape == (0,)
    for times in (3, np.nan, "a", [[0, 1]], 1 * u.s, [None], 1j):
        with pytest.raises(birkhoff.InputError):
            result.sample(times)
    with pytest.raises(birkhoff.InputError, match="out, back"):
        result.sample(phase="in")
    with pytest.raises(KeyError, match="lambda_x"):
        result.trajectory["z"]


def test_a_stored_result_of_the_first_release_loads():
    assert (
        birkhoff.load(EXAMPLES / "../tests/data/transfer-solution-v1.h5").sample()["x_km"].size
        == 101
    )


def test_a_pickle_is_whole(transfer):
    copy = pickle.loads(pickle.dumps(transfer))
    assert copy.summary == transfer.summary
    np.testing.assert_array_equal(copy.sample([1, 2])["x_km"], transfer.sample([1, 2])["x_km"])
    assert isinstance(pickle.loads(pickle.dumps(copy.trajectory)), birkhoff.Table)


def test_a_guess_saves_steps(tmp_path):
    problem = EXAMPLES / "orbit-raising.yaml"
    cold = birkhoff.solve(problem, out=tmp_path)
    for guess in (cold, pickle.loads(pickle.dumps(cold)), tmp_path):
        warm = birkhoff.solve(problem, guess=guess)
        assert warm.objective == pytest.approx(cold.objective, rel=2e-6)
        assert warm.summary["newton_iterations"] < cold.summary["newton_iterations"]


def test_no_solution_is_a_result(tmp_path):
    short = STRONG | {"transfer.duration": "1 h"}
    for result in (
        birkhoff.solve(LQ, set={"controls.u.bounds": [0, 1], "states.x.final": 3}),
        birkhoff.solve(EXAMPLES / "transfers/gto-geo-fuel.yaml", set=short),
    ):
        assert result.status == "infeasible" and result.message in repr(result)
        assert "objective" not in result._repr_html_()
        assert pickle.loads(pickle.dumps(result)).message == result.message
        assert len(result.trajectory["phase"]) == sum(p["nodes"] for p in result.summary["phases"])


def test_a_solve_that_ran_out_of_time_goes_on(tmp_path):
    assert birkhoff.solve(LANDER, time_limit=1e-9, out=tmp_path).status == "interrupted"
    with pytest.raises(birkhoff.InputError, match="another input"):
        birkhoff.solve(LANDER, set={"g": 1}, out=tmp_path, resume=True)
    result = birkhoff.solve(LANDER, out=tmp_path, resume=True)
    assert result.status == "solved" and not (tmp_path / "checkpoint.h5").exists()
    assert birkhoff.solve(LANDER, out=tmp_path, resume=True).summary == result.summary


def test_a_folder_that_cannot_be_made_is_an_os_error(transfer):
    with pytest.raises(OSError, match="lq.yaml"):
        transfer.save(LQ / "result")
    with pytest.raises(OSError, match="lq.yaml"):
        birkhoff.solve(LQ, out=LQ / "result")


def test_starts_reach_the_solver():
    result = birkhoff.solve(EXAMPLES / "more/zermelo.yaml", starts=2)
    assert result.summary["starts"] == 2


def test_petsc_options_last_for_one_solve(capfd):
    birkhoff.solve(LQ, petsc="-ksp_type fgmres -ksp_view")
    assert "type: fgmres" in capfd.readouterr().out
    birkhoff.solve(LQ)
    assert capfd.readouterr() == ("", "")
    with pytest.warns(UserWarning, match="-ksp_tipe"):
        birkhoff.solve(LQ, petsc=["-ksp_tipe", "bcgs"])


def test_verbose_prints_every_step(capsys):
    result = birkhoff.solve(LANDER, verbose=True)
    assert len(capsys.readouterr().err.splitlines()) == result.summary["newton_iterations"]


def test_pictures_hold_the_result(transfer):
    lander = birkhoff.solve(LANDER)
    _, ax = plt.subplots()
    assert lander.plot(ax=ax) is ax
    assert [line.get_label() for line in ax.lines] == ["h", "v"]
    np.testing.assert_array_equal(
        lander.plot("v", x="h").lines[0].get_xdata(), lander.trajectory["h"]
    )
    thrust = transfer.plot().lines[0]
    assert thrust.get_label() == "thrust"
    radius = np.hypot(*thrust.get_data())
    assert radius[np.isfinite(radius)][-1] == pytest.approx(42.165, rel=1e-6)
    assert transfer.plot("e").lines[0].get_ydata()[[0, -1]] == pytest.approx([0.75, 0], abs=1e-6)
    with pytest.raises(birkhoff.InputError, match="the columns are"):
        lander.plot("speed")
    plt.close("all")


def test_markup_is_escaped(transfer):
    assert "3.52582" in transfer._repr_html_() and "propellant_kg" in transfer._repr_html_()
    assert "&lt;b&gt;" in birkhoff.solve(LQ, set={"name": "<b>"})._repr_html_()
    assert len(repr(transfer.trajectory).splitlines()) == 14
