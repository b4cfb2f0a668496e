"""The package in someone else's process: MPI, signals, threads, memory and the screen."""

import os
import pty
import subprocess
import sys

import pytest

# petsc4py must be built against our PETSc, as Debian's is for Debian's Python.
PETSC_PYTHON = os.environ.get("BK_PETSC4PY_PYTHON", sys.executable)


def test_importing_starts_no_mpi(script):
    script("""
        import birkhoff, mpi4py
        birkhoff.check(LQ), birkhoff.Grid(8), birkhoff.study("condition", nodes=[8])
        assert not {"scipy", "pandas", "matplotlib", "astropy"} & set(sys.modules)
        mpi4py.rc.initialize = False
        from mpi4py import MPI
        assert not MPI.Is_initialized()
        birkhoff.solve(LQ)
        assert MPI.Query_thread() == MPI.THREAD_MULTIPLE
        MPI.Finalize()
        try:
            birkhoff.solve(LQ)
        except RuntimeError as error:
            assert "stopped" in str(error)
        else:
            assert False
    """)


@pytest.mark.parametrize("ranks", [0, 2])
@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize("with_petsc", [False, True])
def test_other_packages_come_before_or_after(script, with_petsc, first, ranks):
    python = PETSC_PYTHON if with_petsc else sys.executable
    if with_petsc and subprocess.run([python, "-c", "import petsc4py"]).returncode:
        pytest.skip("petsc4py is missing")
    done = script(
        f"""
        import atexit
        atexit.register(lambda: MPI.COMM_WORLD.Barrier())
        if not {first}:
            import birkhoff
            birkhoff.solve(LQ, out="early")
        import h5py
        from mpi4py import MPI
        if {with_petsc}:
            from petsc4py import PETSc
            PETSc.Options()["ksp_type"] = "nothing"
            vector = PETSc.Vec().createMPI(4)
        import birkhoff
        result = birkhoff.solve(LQ, out="late")
        assert result.status == "solved" and result.summary["ranks"] == {ranks or 1}
        with h5py.File("late/solution.h5") as file:
            assert file.attrs["objective"] == result.objective == birkhoff.load("late").objective
        if {with_petsc}:
            vector.set(1)
            assert vector.norm() == 2 and vector.getLocalSize() == {4 // (ranks or 1)}
        """,
        ranks,
        python,
    )
    assert done.stdout == done.stderr == ""


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_solve_one_problem(script, ranks):
    script(
        f"""
        import birkhoff, numpy as np, pickle
        result = birkhoff.solve(LQ, nodes=300, out="lq")
        assert result.summary["ranks"] == {ranks} and result.summary["segments"] >= {ranks}
        t, x = result.trajectory["t"], result.trajectory["x"]
        assert len(t) == result.summary["nodes"] and abs(x - np.cosh(1 - t) / np.cosh(1)).max() < 1e-7
        from mpi4py import MPI
        if MPI.COMM_WORLD.rank == 1:  # nothing of a result is collective
            result.sample(), result.save("alone"), pickle.dumps(result)
            assert open("alone/trajectory.csv").read() == open("lq/trajectory.csv").read()
            assert birkhoff.solve(LQ, guess=result, comm=MPI.COMM_SELF).status == "solved"

        cold = birkhoff.solve(EXAMPLES + "/orbit-raising.yaml")
        warm = birkhoff.solve(EXAMPLES + "/orbit-raising.yaml", guess=cold)
        assert warm.status == "solved" and abs(warm.objective / cold.objective - 1) < 2e-6
        assert warm.summary["newton_iterations"] < cold.summary["newton_iterations"]
        assert birkhoff.solve(LANDER, out="lander", time_limit=1e-9).status == "interrupted"
        assert abs(birkhoff.solve(LANDER, out="lander", resume=True).objective - 2 * 17**0.5) < 1e-5
        assert birkhoff.solve(LQ, starts=3).trajectory["x"][0] == 1

        transfer = birkhoff.solve(GTO_GEO, set=STRONG)
        assert abs(transfer.objective / STRONG_DAYS - 1) < 1e-6
        assert abs(transfer.sample(count=2)["a_km"][1] - 42165) < 0.1
        table = birkhoff.sweep(LQ, {{"time.final": [1, 2, 3, 4]}}, out="sweep")
        assert np.allclose([r.objective for r in table["result"]], np.tanh([1, 2, 3, 4]) / 2)
        assert birkhoff.study("runtime", LQ, nodes=[64])["solved"].all()
        """,
        ranks,
    )


def test_split_ranks_solve_two_problems(script):
    script(
        """
        import birkhoff
        from mpi4py import MPI
        rank = MPI.COMM_WORLD.rank
        half = MPI.COMM_WORLD.Split(rank)
        if rank:  # the other rank starts PETSc later, and with the world
            result = birkhoff.solve(LANDER, comm=half)
            assert abs(result.objective - 2 * 17**0.5) < 1e-5
        assert birkhoff.solve(LQ).summary["ranks"] == 2
        result = birkhoff.solve(LQ, set={"time.final": 1 + rank}, comm=half)
        half.Free()
        assert abs(result.objective - math.tanh(1 + rank) / 2) < 1e-6 and result.summary["ranks"] == 1
        assert result.sample([0])["x"] == 1

        for problem, options, message in [
            (LQ, {"comm": half}, "freed"),
            ("nowhere.yaml" if rank else LQ, {}, "nowhere.yaml"),
            (LANDER if rank else LQ, {}, "different"),
            (LQ, {"out": "one" if rank else None}, "same out"),
        ]:
            try:
                birkhoff.solve(problem, **options)
            except birkhoff.InputError as error:
                assert message in str(error), error
            else:
                assert False, message
        """,
        2,
    )


def test_an_exception_on_one_rank_leaves_none_waiting(script):
    done = script(
        """
        import birkhoff
        birkhoff.solve(LQ)
        from mpi4py import MPI
        1 / (1 - MPI.COMM_WORLD.rank)
        birkhoff.solve(LQ)
        """,
        2,
        fails=True,
    )
    assert "ZeroDivisionError" in done.stderr


def test_ctrl_c_stops_a_solve_and_nothing_else(script):
    done = script("""
        import birkhoff, signal, threading
        birkhoff.solve(LQ)
        slow = {"transfer.spacecraft.thrust": "0.01 N"}
        for call in (
            lambda: birkhoff.solve(GTO_GEO, set=slow, out="stopped"),
            lambda: birkhoff.sweep(GTO_GEO, {"transfer.spacecraft.mass": ["1500 kg"] * 999}),
            lambda: birkhoff.study("runtime", GTO_GEO, set=slow, nodes=[100, 200]),
        ):
            threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                call()
            except KeyboardInterrupt:
                assert birkhoff.solve(LQ).status == "solved"
            else:
                assert False
        assert birkhoff.load("stopped").status == "interrupted"
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    """)
    assert "Traceback" not in done.stderr


def test_threads_processes_and_programs_solve_after_it(script):
    script("""
        import birkhoff, multiprocessing, subprocess
        from concurrent.futures import ThreadPoolExecutor
        def solve(final):
            return birkhoff.solve(LQ, set={"time.final": final})
        environment = subprocess.check_output("env")
        with ThreadPoolExecutor(4) as pool:
            results = list(pool.map(solve, range(1, 5)))
        assert subprocess.check_output("env") == environment
        with multiprocessing.get_context("fork").Pool(2) as pool:
            results += pool.map(solve, range(5, 9))
        for final, result in enumerate(results, 1):
            assert abs(result.objective - math.tanh(final) / 2) < 1e-6
        subprocess.run(["mpirun", "-n", "2", "birkhoff", "solve", LQ, "--quiet"], check=True)
    """)


def test_a_thousand_solves_do_not_grow_the_memory(script, monkeypatch):
    # malloc counts the blocks in a thread's cache as being in use.
    monkeypatch.setenv("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0")
    script("""
        import birkhoff, ctypes, gc
        class Heap(ctypes.Structure):
            _fields_ = [(f"field{i}", ctypes.c_size_t) for i in range(10)]
        heap = ctypes.CDLL(None).mallinfo2
        heap.restype = Heap
        def used_after(count):
            for i in range(count):
                result = birkhoff.solve(LQ, set={"time.final": 1 + i / 1000})
                result.summary, result.trajectory, result.sample([0.5])
            return heap().field7 + heap().field4, sys.getallocatedblocks()  # in use, and mapped
        gc.disable()  # so that a cycle counts as a leak
        before, after = used_after(100), used_after(1000)
        # The least that malloc hands out is 32 bytes, so one lost block a solve would show.
        assert after[0] - before[0] < 16 * 1000 and after[1] - before[1] < 500, (before, after)
    """)


def test_a_terminal_shows_a_bar_and_gets_its_line_back(script):
    master, terminal = pty.openpty()
    script(
        """
        import birkhoff
        birkhoff._progress._REDRAW_SECONDS = 0
        birkhoff.solve(LQ, quiet=True)
        print("between", file=sys.stderr)
        birkhoff.solve(LQ)
        """,
        stderr=terminal,
    )
    shown = os.read(master, 1 << 16).decode()
    os.close(master), os.close(terminal)
    assert (
        shown.startswith("between\r\n\r[") and "objective" in shown and shown.endswith("\r\033[K")
    )
