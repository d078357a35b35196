"""Nothing in a run folder becomes a bound or a sequence unchecked."""

import json
import shutil
import time
from pathlib import Path

import numpy as np
import pytest

import qburn
from qburn.backends.protocol import Answer
from qburn.runs import archives


def contents():
    return {path: path.read_bytes() for path in Path("r").rglob("*.*") if path.name != ".lock"}


def refused(match):
    before = contents()
    with pytest.raises(qburn.InputError, match=match):
        qburn.resume("r")
    assert contents() == before


def edit(path, change):
    stored = json.loads(Path(path).read_text())
    change(stored.get("value", stored))
    Path(path).write_text(json.dumps(stored))


@pytest.mark.parametrize(
    "change",
    [
        lambda state: state["certificate"].update(bound=13),
        lambda state: state["certificate"].update(bound=99),
        lambda state: state["certificate"].update(bound=0),
        lambda state: state["certificate"].update(bound=13, method="components"),
        lambda state: state["certificate"].update(bound=13, method="witnesses"),
        lambda state: state["certificate"]["problem"].update(speed=2),
        lambda state: state["best"].update(sequence=[0] * 11),
        lambda state: state.update(backend_length=12),
        lambda state: state.update(cursor={"low": 1, "high": 10**12}),
        lambda state: state.update(cursor={"length": -3}),
    ],
)
def test_an_edited_state_is_refused_and_nothing_is_lost(change):
    assert qburn.solve("grid:30x30", time_limit=1e-9, run_dir="r", seed=1).status == "time-limit"
    edit("r/state.json", change)
    refused("state.json is damaged")


def test_another_runs_state_is_refused_and_the_run_goes_on_without_it():
    qburn.solve("grid:12x12", time_limit=1e-9, run_dir="r")
    qburn.solve("path:144", run_dir="other")
    shutil.copy("other/state.json", "r")
    refused("state.json is damaged")
    Path("r/state.json").unlink()
    assert qburn.resume("r", time_limit=60).lower_bound == 7


@pytest.mark.parametrize(
    "change",
    [
        lambda result: result.update(sequence=[0] * 4),
        lambda result: result.update(sequence=[*result["sequence"], 0], length=5, lower_bound=5),
        lambda result: result["problem"].update(targets=[0]),
    ],
)
def test_a_finished_runs_result_is_checked_too(change):
    qburn.solve("path:16", run_dir="r")
    assert qburn.resume("r").optimal
    edit("r/result.json", change)
    refused("result.json is damaged")


class Interrupted(qburn.Backend):
    name, couplers = "interrupted", False

    def solve(self, model, request):
        raise KeyboardInterrupt


def test_a_stored_answer_that_claims_a_bound_is_checked():
    first = qburn.solve("path:25", backend=Interrupted(), length=5, bounds=False, run_dir="r")
    assert first.status == "interrupted" and first.lower_bound == 1
    model = archives.load_qubo(Path("r/probes/0000/model.npz"), qburn.build("path:25", 5).problem)
    forged = Answer.of(np.zeros((0, model.num_variables), np.int8), infeasible=True)
    archives.save_answer(Path("r/probes/0000/samples.npz"), forged)
    with pytest.raises(qburn.InputError, match="0000 is damaged") as error:
        qburn.resume("r", backend=Interrupted())
    assert error.value.result.lower_bound == 1


def test_a_solver_that_the_clock_stops_leaves_a_run_to_resume(monkeypatch):
    from qburn.backends.mip.highs import Highs

    def stopped(self, program, request):
        """It has a sequence in time, but no bound."""
        outcome = optimise(self, program, request)
        time.sleep(request.clock.left)
        return type(outcome)("time limit reached", outcome.values)

    optimise = Highs.optimise
    with monkeypatch.context() as patch:
        patch.setattr(Highs, "optimise", stopped)
        result = qburn.solve(
            "path:5", "prop-milp", "highs", bounds=False, time_limit=1, run_dir="r"
        )
    assert (result.status, result.optimal) == ("time-limit", False)
    resumed = qburn.resume("r", time_limit=60)
    assert (resumed.status, resumed.optimal) == ("complete", True)
