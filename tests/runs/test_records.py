"""Every read that was paid for stays in the run folder, with how it was made."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from ibm_cloud import IbmCloud

import qburn

STEPS = {"decompose": "always", "start": "random", "length": 6, "seed": 1, "run_dir": "run"}


def three_steps(**settings):
    with pytest.raises(qburn.BudgetError) as failure:
        qburn.solve("grid:10x10", max_jobs=3, **STEPS | settings)
    return failure.value.result.probes[0]


def test_each_sub_model_of_each_step_on_a_chip_can_be_loaded(leap):
    probe = three_steps(profile="advantage", max_variables=8, sub_models=2, annealing_time=5)
    total = 0
    for step, (job_id, job) in enumerate(leap.jobs.items()):
        raw, used, rates = qburn.load_sampleset("run", job=job_id), [], []
        for part in range(2):
            reads = qburn.load_sampleset("run", 0, step=step, sub_model=part)
            info, record = reads.info, reads.record
            assert (info["problem_id"], info["graph_id"]) == (job_id, "pegasus_288")
            assert info["job_records"][0]["terms"]["parameters"] == job["params"]
            assert info["timing"]["qpu_access_time"] == pytest.approx(1e6 * job["cost"])
            assert np.min(info["chain_strength"]) > 0 and len(info["variables"]) == len(
                reads.variables
            )
            chains = [
                raw.record.sample[:, [raw.variables.index(q) for q in chain]]
                for chain in info["embedding"]
            ]
            broken = np.mean([np.ptp(chain, axis=1) > 0 for chain in chains], axis=0)
            assert record.chain_break_fraction == pytest.approx(broken)
            assert (record.sample == np.transpose([c.sum(axis=1) >= 0 for c in chains])).all()
            used += [qubit for chain in info["embedding"] for qubit in chain]
            rates.append(info["chain_break_rate"])
            total += record.num_occurrences.sum()
        assert sorted(used) == sorted(job["h"]) and info["chain_break_rates"] == rates
    assert total == probe.reads and len(leap.jobs) == 3
    assert qburn.load_sampleset("run").info["step"] == 2
    for wrong, message in [
        ({"step": 9}, "no reads of step 9"),
        ({"sub_model": 2}, "no sub-model 2"),
        ({"job": "other"}, "no reads of a job"),
        ({"job": "job-0", "step": 1}, "give no probe"),
    ]:
        with pytest.raises(qburn.InputError, match=message):
            qburn.load_sampleset("run", **wrong)


def test_an_ibm_job_keeps_its_circuit_qubits_and_calibration(monkeypatch, tmp_path_factory):
    ibm = IbmCloud(monkeypatch, tmp_path_factory.mktemp("account"))
    three_steps(profile="ibm", max_variables=4, shots=50, train="device", max_evaluations=1)
    trained, *steps = ibm.jobs
    assert qburn.load_sampleset("run", job=trained.id).record.num_occurrences.sum() == 50
    for step, job in enumerate(steps):
        info, circuit = qburn.load_sampleset("run", step=step).info, job.program.items[0].circuit
        read = {circuit.find_bit(g.qubits[0]).index for g in circuit.data if g.name == "measure"}
        assert info["job_id"] == job.id and set(info["layout"]) == read
        assert (
            info["gate_counts"]["cx"] == circuit.count_ops()["cx"] == info["circuit"].count("cx $")
        )
        assert info["calibration_date"].startswith("2021-") and "finished" in info["timing"]
    assert len(steps) == 2


def test_a_hybrid_job_of_version_2_is_collected_and_its_time_renamed(leap):
    """The folder hybrid-v2 is what version 0.2 left after `submit`."""
    shutil.copytree(Path(__file__).with_name("hybrid-v2"), "run")
    [job] = json.loads(Path("run/ledger.json").read_text())["value"]["jobs"]
    leap.uploads["model"] = Path("run/probes/0000/model.bqm").read_bytes()
    posted = {"solver": leap.solvers[2]["identity"], "type": "bqm", "data": {"data": "model"}}
    leap.accept(posted | {"params": {"time_limit": job["seconds"]}, "label": job["label"]})
    report = qburn.status("run")
    assert (report.hybrid_seconds, report.quota_seconds) == (pytest.approx(job["seconds"]), None)
    assert report.qpu_seconds == 0.03
    result = qburn.resume("run")
    assert (result.found_by, len(leap.jobs)) == ("dwave-hybrid", 1)
    assert result.probes[0].estimated_hybrid_seconds == result.hybrid_seconds
    assert json.loads(Path("run/state.json").read_text())["format_version"] == 4
    assert len(qburn.load_sampleset("run")) == 1
