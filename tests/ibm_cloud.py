"""IBM's service behind Runtime's own service, backend, sampler and job classes.

It takes the place of the client that makes the requests, so nothing is sent anywhere. As Runtime's
source describes the service: each instance sees only its own jobs and devices, a job that passes
its max_execution_time is stopped and billed, and a bill stays pending for a while after a job ends.
A circuit that does not fit its device fails only once it is run. A closed batch takes no job.
One device is in both instances. A private job's result can be read once.
"""

import json
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import requests
from ibm_quantum_schemas.common.tensor import CompressedTensorModel
from ibm_quantum_schemas.executor import version_2_0 as schema
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import accounts, qiskit_runtime_service
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.exceptions import IBMNotAuthorizedError
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2
from qiskit_ibm_runtime.fake_provider.executor.run_quantum_program import run_quantum_program
from qiskit_ibm_runtime.quantum_program.converters import quantum_program_from_2_0

TOKEN = "secret-token"
FREE, PAID = "crn:v1:test:free", "crn:v1:test:paid"
DEVICES = {FREE: ["ibm_one"], PAID: ["ibm_two", "ibm_one"]}


class Killed(BaseException):
    """Stands for the death of the process: nothing catches it, and nothing is saved after it."""


def http(code):
    return RequestsApiError(f"status {code}, with the token {TOKEN}", code)


@cache
def snapshot(part):
    return (Path(FakeGuadalupeV2.dirname) / f"{part}_guadalupe.json").read_text()


@cache
def target():
    return FakeGuadalupeV2().target


@dataclass
class Job:
    id: str
    instance: str
    device: str
    params: dict
    tags: list
    cap: int | None
    session: str | None
    cost: float
    state: dict
    asks_until_billed: float
    private: bool = False
    read: bool = False
    bill: float = 0.0

    @property
    def program(self):
        program = quantum_program_from_2_0(schema.ParamsModel.model_validate(self.params))[0]
        for item in program.items:
            if hasattr(item, "samplex"):
                item.samplex.finalize()
        return program

    @property
    def queued(self):
        return self.state["status"] == "Queued"

    def run(self, fail=False):
        self.bill, self.state = min(self.cost, self.cap or self.cost), {"status": "Completed"}
        if self.bill < self.cost:
            self.state = {"status": "Cancelled", "reason": "Ran too long", "reason_code": 1305}
        elif fail or not self._fits():
            self.bill, self.state = (
                1.0,
                {"status": "Failed", "reason": "Error", "reason_code": 1517},
            )

    def _fits(self):
        program = self.program
        return program.shots <= 8192 and all(
            gate.name == "barrier"
            or target().instruction_supported(
                gate.name, tuple(item.circuit.find_bit(qubit).index for qubit in gate.qubits)
            )
            for item in program.items
            for gate in item.circuit.data
        )

    def result(self):
        if self.state["status"] != "Completed":
            return self.state.get("reason", "")
        seeded = SimpleNamespace(seed_simulator=1, layer_noise_model=None, angle_decimals=12)
        items = [
            {
                "results": {name: CompressedTensorModel.from_numpy(item[name]) for name in item},
                "metadata": {},
            }
            for item in run_quantum_program(AerSimulator(), self.program, seeded)
        ]
        program = self.params["quantum_program"]
        return schema.QuantumProgramResultModel(
            data=items,
            metadata={"chunk_timing": []},
            passthrough_data=program["passthrough_data"],
            semantic_role=program["semantic_role"],
        ).model_dump_json()


class IbmCloud:
    """`faults[request]` and `faults["after " + request]` list exceptions or functions to meet."""

    def __init__(self, monkeypatch, folder):
        self.jobs, self.sessions, self.forgotten, self.offline = [], [], set(), set()
        self.faults, self.usage = defaultdict(list), {}
        self.queues = {"ibm_one": 0, "ibm_two": 5}
        self.cost, self.held, self.asks_until_billed = 3.0, False, 0
        self.instances = instances = [
            {"crn": crn, "name": name, "plan": name, "tags": [], "pricing_type": name}
            for name, crn in (("free", FREE), ("paid", PAID))
        ]
        monkeypatch.setenv("QISKIT_IBM_TOKEN", TOKEN)
        monkeypatch.setenv("QISKIT_IBM_URL", "http://127.0.0.1:9")
        saved = str(folder / "qiskit-ibm.json")
        monkeypatch.setattr(accounts.management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", saved)
        monkeypatch.setattr(accounts.account.Account, "list_instances", lambda _: instances)
        monkeypatch.setattr(qiskit_runtime_service, "RuntimeClient", lambda p: Client(self, p))
        monkeypatch.setattr(requests.Session, "send", None)

    @property
    def bill(self):
        return sum(job.bill for job in self.jobs)

    def release(self):
        self.held = False
        for job in self.jobs:
            if job.queued:
                job.run()

    def account(self):
        self.asks_until_billed = 0
        for job in self.jobs:
            job.asks_until_billed = 0

    def fault(self, moment):
        if self.faults[moment]:
            fault = self.faults[moment].pop(0)
            if isinstance(fault, BaseException):
                raise fault
            fault()


def request(method):
    def served(self, *args, **keywords):
        if self.token != TOKEN:
            raise IBMNotAuthorizedError(f"unknown token {self.token}")
        self.cloud.fault(method.__name__)
        reply = method(self, *args, **keywords)
        self.cloud.fault(f"after {method.__name__}")
        return reply

    return served


class Client:
    def __init__(self, cloud, params):
        self.cloud, self._instance, self.token = cloud, params.instance, params.token

    def _own(self):
        mine = [job for job in self.cloud.jobs if job.instance == self._instance]
        return [job for job in mine if job.id not in self.cloud.forgotten]

    def _job(self, job_id):
        for job in self._own():
            if job.id == job_id:
                return job
        raise http(404)

    def _describe(self, job):
        names = {"id": job.id, "backend": job.device, "program": {"id": "executor"}}
        names["private"] = job.private
        return names | {"tags": job.tags, "state": dict(job.state), "session_id": job.session}

    @request
    def list_backends(self, include_mocks=False):
        return [
            {
                "name": name,
                "status": {"name": "offline" if name in self.cloud.offline else "online"},
                "qubits": 16,
                "queue_length": self.cloud.queues[name],
            }
            for name in DEVICES[self._instance]
        ]

    @request
    def backend_configuration(self, backend_name, **_):
        return json.loads(snapshot("conf")) | {"backend_name": backend_name}

    @request
    def backend_properties(self, backend_name, **_):
        return json.loads(snapshot("props"))

    @request
    def backend_status(self, backend_name):
        names = {"backend_name": backend_name, "backend_version": "1", "status_msg": "active"}
        return names | {"operational": backend_name not in self.cloud.offline, "pending_jobs": 0}

    @request
    def cloud_usage(self):
        return dict(self.cloud.usage.get(self._instance, {}))

    @request
    def create_session(self, backend, instance, max_time, mode):
        self.cloud.sessions.append({"mode": mode, "open": True})
        return {"id": str(len(self.cloud.sessions))}

    @request
    def session_details(self, session_id):
        session = self.cloud.sessions[int(session_id) - 1]
        state = "active" if session["open"] else "closed"
        return {"mode": session["mode"], "state": state, "accepting_jobs": session["open"]}

    @request
    def close_session(self, session_id):
        self.cloud.sessions[int(session_id) - 1]["open"] = False

    @request
    def program_run(
        self, backend_name, params, session_id, job_tags, max_execution_time, private, **_
    ):
        cloud = self.cloud
        if backend_name not in DEVICES[self._instance]:
            raise http(403)
        if session_id and not cloud.sessions[int(session_id) - 1]["open"]:
            raise http(400)
        if max_execution_time is not None and not (
            type(max_execution_time) is int and max_execution_time > 0
        ):
            raise http(400)
        job = Job(
            f"job{len(cloud.jobs)}",
            self._instance,
            backend_name,
            params,
            list(job_tags or ()),
            max_execution_time,
            session_id,
            cloud.cost,
            {"status": "Queued"},
            cloud.asks_until_billed,
            bool(private),
        )
        cloud.jobs.append(job)
        if not cloud.held:
            job.run()
        return {"id": job.id, "backend": backend_name}

    @request
    def job_get(self, job_id, exclude_params=True):
        return self._describe(self._job(job_id))

    @request
    def jobs_get(self, limit, job_tags, **_):
        jobs = [job for job in self._own() if set(job_tags or ()) <= set(job.tags)]
        return {"jobs": [self._describe(job) for job in jobs[:limit]], "count": len(jobs)}

    @request
    def job_results(self, job_id):
        job = self._job(job_id)
        if job.private and job.read:
            raise http(404)
        job.read = True
        return job.result()

    @request
    def job_metadata(self, job_id):
        job = self._job(job_id)
        job.asks_until_billed -= not job.queued
        if job.queued or job.asks_until_billed >= 0:
            return {"usage": {"status": "pending", "qpu_charge_time_seconds": 0}}
        usage = {"status": "complete", "qpu_charge_time_seconds": job.bill}
        return {"usage": usage, "timestamps": {"finished": "2025-01-01T00:00:00Z"}}

    @request
    def job_cancel(self, job_id):
        if not (job := self._job(job_id)).queued:
            raise http(409)
        job.state = {"status": "Cancelled"}
