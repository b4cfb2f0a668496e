"""Paths, dictionaries, values, tables and mistakes."""

import datetime
import json
import math
from fractions import Fraction

import astropy.units as u
import birkhoff
import numpy as np
import pandas as pd
import pytest
import yaml
from astropy.table import QTable
from astropy.time import Time, TimeDelta
from conftest import EXAMPLES, GTO_GEO, LANDER, LQ, command


def lander(**changes):
    return yaml.safe_load(LANDER.read_text()) | changes


def tracking(table):
    """The integral of a table from 0 to 2."""
    return {
        "tables": {"f": table},
        "time": {"initial": 0, "final": 2},
        "states": {"x": {"rate": "u", "initial": 0}},
        "controls": {"u": {}},
        "minimize": "integral(u^2 + f(t))",
    }


@pytest.mark.filterwarnings("ignore:.*overshoots")
def test_every_example_reads_the_same_as_a_dictionary(monkeypatch):
    paths = sorted(EXAMPLES.rglob("*.yaml"))
    assert len(paths) > 50
    for path in paths:
        monkeypatch.chdir(path.parent)
        reports = [birkhoff.check(p) for p in (path, yaml.load(path.read_text(), yaml.BaseLoader))]
        for report in reports:
            del report["file"], report["name"], report["warnings"]
        assert reports[0] == reports[1], path


def test_check_gives_the_report_of_the_command():
    printed = command("check", LANDER, "--set", "g=1.62", "--json")
    assert birkhoff.check(LANDER, set={"g": 1.62}) == json.loads(printed)


@pytest.mark.parametrize(
    "value",
    [
        np.float32(1.5),
        np.float64(1.5),
        np.array(1.5),
        Fraction(3, 2),
        "3/2",
        150 * u.percent,
        1.5 * u.rad,
    ],
)
def test_numbers_of_any_type(value):
    assert birkhoff.check(lander(constants={"g": value}))["constants"] == {"g": 1.5}
    assert birkhoff.check(LANDER, set={"g": value})["constants"] == {"g": 1.5}


def test_arrays_and_infinity_make_a_range():
    report = birkhoff.check(LANDER, set={"time.final": np.array([1, np.inf]), "g": np.int8(2)})
    assert report["phases"][0]["time"]["final"] == [1, None]


def test_text_keeps_every_character():
    name = 'a "b" \\ c: #d, {é} 🚀'
    assert birkhoff.check(lander(name=name))["name"] == name


@pytest.mark.parametrize("thrust", [0.25 * u.N, 250 * u.mN, 25000 * u.dyn, 0.25e-6 * u.MN])
def test_quantities_keep_their_size(thrust):
    transfer = {
        "body": {"mu": 398600.47 * u.km**3 / u.s**2},
        "spacecraft": {"mass": 1.5 * u.t, "thrust": thrust, "isp": datetime.timedelta(hours=1)},
        "from": {
            "position": [7e6, 0, 0] * u.m,
            "velocity": [0 * u.m / u.s, 8 * u.km / u.s, "0 m/s"],
        },
        "to": {"a": 2e-4 * u.au, "e": 0 * u.percent, "i": 90 * u.arcmin},
        "minimize": "time",
    }
    report = birkhoff.check({"transfer": transfer})["transfer"]
    craft = [report["spacecraft"][key] for key in ("mass_kg", "thrust_N", "isp_s")]
    assert craft == pytest.approx([1500, 0.25, 3600], rel=1e-14)
    assert report["from"]["a_km"] == pytest.approx(1 / (2 / 7000 - 64 / 398600.47), rel=1e-13)
    assert [report["to"]["a_km"], report["to"]["i_deg"]] == pytest.approx(
        [29919.57414, 1.5], rel=1e-13
    )


@pytest.mark.parametrize(
    "span", [np.timedelta64(50, "m"), TimeDelta(3000 * u.s), pd.Timedelta("50min")]
)
def test_spans_of_time(span):
    report = birkhoff.check(
        EXAMPLES / "transfers/low-raise.yaml", set={"transfer.spacecraft.isp": span}
    )
    assert report["transfer"]["spacecraft"]["isp_s"] == pytest.approx(3000, rel=1e-12)


@pytest.mark.parametrize(
    "epoch",
    [
        datetime.datetime(2030, 3, 20),
        datetime.datetime(2030, 3, 20, 2, tzinfo=datetime.timezone(datetime.timedelta(hours=2))),
        datetime.date(2030, 3, 20),
        np.datetime64("2030-03-20"),
        pd.Timestamp("2030-03-20", tz="UTC"),
    ],
)
def test_dates_are_taken_as_utc(epoch):
    report = birkhoff.check(GTO_GEO, set={"transfer.epoch": epoch})
    assert report["transfer"]["epoch"].startswith("2030-03-20T00:00:00")


def test_another_time_scale_is_converted():
    from astropy.utils import iers

    with iers.conf.set_temp("auto_download", False):
        epoch = Time("2020-03-20T00:00:37", scale="tai")
        report = birkhoff.check(GTO_GEO, set={"transfer.epoch": epoch})
    assert report["transfer"]["epoch"].startswith("2020-03-20T00:00:00")


X = np.linspace(0, 2, 5)
Y = 1 + 3 * X


@pytest.mark.parametrize(
    "table",
    [
        (X, Y),
        [X, Y],
        np.column_stack([X, Y]),
        [[0, 1], [2, 7]],
        ([0, 2], [1, 7]),
        {"t": X, "f": Y},
        pd.Series(Y, X),
        pd.DataFrame(np.column_stack([X, Y])),
        pd.DataFrame({"t": X, "other, in m": -Y, "f": Y}),
        np.rec.fromarrays([X, Y], names="t,y"),
        QTable({"t": X, "y": Y * 100 * u.percent}),
        {"file": (X, Y), "interpolation": "linear"},
        {"file": {"a": Y, "b": X, "c": -X}, "argument": "b", "column": "a"},
    ],
    ids=lambda table: type(table).__name__,
)
def test_arrays_make_a_table(table):
    assert birkhoff.solve(tracking(table)).objective == pytest.approx(8, rel=1e-9)


def test_three_arrays_make_a_table_of_two_arguments():
    y = np.arange(4.0)
    problem = tracking((X, y, np.outer(X, 1 + y))) | {"minimize": "integral(u^2 + f(t, 2))"}
    assert birkhoff.solve(problem).objective == pytest.approx(6, rel=1e-9)


def test_arrays_replace_a_file_s_table():
    prices = {"file": ([0, 12], [1, 2]), "interpolation": "step"}
    result = birkhoff.solve(EXAMPLES / "reports/battery.yaml", set={"tables.price": prices})
    assert result.objective == pytest.approx(3 / 0.9 - 2 * 3 * 0.9, rel=1e-6)


def test_a_warning_of_the_library_is_one_of_python():
    with pytest.warns(UserWarning, match=r"^tables\.f: the spline .* overshoots") as caught:
        birkhoff.check(tracking((np.arange(8), [0, 0, 0, 0, 1, 1, 1, 1])))
    assert caught[0].filename == __file__


def endless():
    problem = lander()
    problem["define"] = problem
    return problem


@pytest.mark.parametrize(
    "problem, options, message",
    [
        ("nowhere.yaml", {}, "nowhere.yaml"),
        ("a\0b", {}, "NUL"),
        (None, {}, "a path or a dictionary"),
        ({}, {}, "^dictionary: "),
        (lander(states={"h": {"rate": "w"}}), {}, r"^states\.h\.rate: .*'w'"),
        (lander(controls={"u": {"bound": [0, 3]}}), {}, r"^controls\.u\.bound: .*bounds"),
        (lander(constants={"g": math.nan}), {}, r"^constants\.g: "),
        (lander(constants={"g": 1j}), {}, r"^constants\.g: .*complex"),
        (lander(constants={"g": 10**400}), {}, r"^constants\.g: "),
        (lander(constants={"g": b"1"}), {}, r"^constants\.g: .*bytes"),
        (lander(constants={"g": 1.5 * u.m}), {}, r"^constants\.g: a problem has no units"),
        (lander(name="a\ud800"), {}, "not valid text"),
        (endless(), {}, "nesting"),
        (tracking((X, Y[1:])), {}, r"^tables\.f: .*one length"),
        (tracking((X, Y * np.nan)), {}, r"^tables\.f: .*nan"),
        (tracking((X, Y * 1j)), {}, r"^tables\.f: .*real numbers"),
        (tracking((X * u.km, Y)), {}, r"^tables\.f: a problem has no units"),
        (tracking((X * 0, Y)), {}, r"^tables\.f:2: .*only rise"),
        (tracking(X), {}, r"^tables\.f: "),
        (tracking([[0, 1], [1]]), {}, r"^tables\.f: "),
        (GTO_GEO, {"set": {"transfer.spacecraft.thrust": 1}}, "has no unit"),
        (GTO_GEO, {"set": {"transfer.spacecraft.thrust": 1 * u.kg}}, "wrong unit"),
        (GTO_GEO, {"set": {"transfer.spacecraft.thrust": 1 * u.K}}, "no key takes the unit"),
        (LANDER, {"set": {"gg": 1}}, "no constant 'gg'"),
        (LANDER, {"set": ["g=1"]}, "set must be a dictionary"),
        (LQ, {"nodes": 2**32 + 17}, "^nodes"),
        (LQ, {"nodes": 2.5}, "^nodes"),
        (LQ, {"nodes": 2**30}, "memory"),
        (LQ, {"tol": 2}, "^tol"),
        (LQ, {"tol": math.nan}, "^tol"),
        (LQ, {"grid": "even"}, "^grid"),
        (LQ, {"form": 3}, "^form"),
        (LQ, {"starts": 0}, "^starts"),
        (LQ, {"time_limit": -1}, "^time_limit"),
        (LQ, {"guess": {}}, "^guess"),
        (LQ, {"guess": "nowhere"}, "nowhere"),
        (LQ, {"resume": True}, "need out"),
        (LQ, {"comm": 0}, "^comm"),
        (LQ, {"petsc": "-ksp_type nothing"}, "nothing"),
        (LQ, {"petsc": "bcgs"}, "bcgs"),
    ],
)
def test_a_mistake_is_named(problem, options, message):
    with pytest.raises(birkhoff.InputError, match=message):
        birkhoff.solve(problem, **options)
    assert issubclass(birkhoff.InputError, ValueError)


def test_arrays_make_a_thruster_and_an_atmosphere():
    craft = {
        "mass": 100 * u.kg,
        "thruster": {
            "power": [100, 500] * u.W,
            "thrust": [0.01, 0.03] * u.N,
            "isp_s": [1500, 2000],
        },
        "power": {"at_1au": 0.6 * u.kW},
        "drag": {"area": 1 * u.m**2, "coefficient": 2.2},
    }
    air = pd.DataFrame({"altitude_km": [200, 900], "density_kg_m3": [1e-10, 1e-14]})
    values = {"spacecraft": craft, "atmosphere": air, "perturbations": ["drag"]}
    values["epoch"] = datetime.date(2030, 1, 1)
    settings = {f"transfer.{key}": value for key, value in values.items()}
    report = birkhoff.check(EXAMPLES / "transfers/low-raise.yaml", set=settings)["transfer"]
    assert [report["spacecraft"][key] for key in ("thrust_N", "isp_s")] == pytest.approx(
        [0.03, 2000]
    )
    assert (
        report["from"] == birkhoff.check(EXAMPLES / "transfers/low-raise.yaml")["transfer"]["from"]
    )
