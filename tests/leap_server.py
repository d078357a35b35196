"""A Leap service on loopback, for Ocean's real client. It solves the problems that it is sent.

It is as strict as the client's source says the service is: a job must name a working graph that is
online, and keep to the solver's parameters and ranges; a poll of a waiting job is held for as long
as it asks; and it keeps its own bill.
"""

import base64
import copy
import hashlib
import io
import json
import threading
import time
import zlib
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlparse

import dimod
import numpy as np
from dwave.cloud.testing import mocks
from dwave.optimization import Model
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler
from scipy.optimize import Bounds, LinearConstraint, milp

TOKEN = "DEV-0123456789abcdef-not-a-real-token"
WHEN = "2025-01-01T00:00:00Z"
HYBRID_ACCESS = 30_000  # Microseconds of a hybrid job on a QPU.
WAITING = ("PENDING", "IN_PROGRESS")
PARAMETERS = """num_reads annealing_time anneal_schedule label answer_mode auto_scale fast_anneal
flux_biases h_gain_schedule initial_state reinitialize_state readout_thermalization a_new_one"""
QPU = {
    "problem_timing_data": mocks.qpu_problem_timing_data("advantage"),
    "problem_run_duration_range": [0, 1_000_000],
    "parameters": dict.fromkeys(PARAMETERS.split(), "described"),
    "h_range": [-4.0, 4.0],
    "fast_anneal_time_range": [0.005, 2000.0],
    "max_anneal_schedule_points": 12,
    "readout_thermalization_range": [0.0, 10_000.0],
    "h_gain_schedule_range": [-3.0, 3.0],
}
SOLVERS = [
    mocks.qpu_pegasus_solver_data(4, per_qubit_coupling_range=[-18.0, 15.0], avg_load=0.9, **QPU),
    mocks.qpu_zephyr_solver_data(2, per_group_coupling_range=[-13.0, 10.0], avg_load=0.1, **QPU),
    mocks.hybrid_bqm_solver_data(),
    mocks.hybrid_cqm_solver_data(),
    mocks.hybrid_nl_solver_data(maximum_state_size=2**28),
]


class Refusal(Exception):
    def __init__(self, code, message):
        self.reply = {"error_code": code, "error_msg": message}


def require(condition, message):
    if not condition:
        raise Refusal(400, message)


def within(values, limits):
    return limits[0] <= np.min(values) and np.max(values) <= limits[1]


def encoded(values, dtype):
    return base64.b64encode(np.asarray(values, dtype).tobytes()).decode()


class LeapServer(ThreadingHTTPServer):
    """`jobs` is all that was accepted, and `status` that of each job which has not ended yet.

    `hooks[event]` is called once. It may return "drop" to cut the connection, or an HTTP error
    code. The events are "before post", "after post", "poll", "answer", "download" and
    "list".

    Jobs in `expired` get 404, and those in `gone` 410. If `polls_to_stop` is set, a running job can
    be cancelled, and stops after it has been asked about that often.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/"
        self.solvers = copy.deepcopy(SOLVERS)
        self.jobs, self.uploads, self.hooks, self.status = {}, {}, {}, "COMPLETED"
        self.ended, self.expired, self.lock = {}, set(), threading.Lock()
        self.states, self.parts = {}, {}
        self.gone, self.stopping, self.polls_to_stop = set(), {}, None

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.status = "CANCELLED"
        self.shutdown()
        self.server_close()

    def handle_error(self, request, address):
        pass  # Clients are killed in the middle of requests on purpose.

    def state(self, job_id):
        """Once a job has been seen to end, it stays so."""
        if job_id not in self.ended and self.status not in WAITING:
            self.ended[job_id] = self.status
        return self.ended.get(job_id, self.status)

    def bill(self):
        """The seconds of each job that has run."""
        return {i: job["cost"] for i, job in self.jobs.items() if self.state(i) == "COMPLETED"}

    def add_chip(self, name, size=4):
        self.solvers.append(mocks.qpu_pegasus_solver_data(size, name=name, **QPU))
        return self.solvers[-1]

    def lose_qubit(self, qubit, solver=0):
        chip = self.solvers[solver]["properties"]
        chip["qubits"] = [q for q in chip["qubits"] if q != qubit]
        chip["couplers"] = [pair for pair in chip["couplers"] if qubit not in pair]
        self.solvers[solver]["identity"]["version"]["graph_id"] += "x"

    def accept(self, problem):
        try:
            solver = next((s for s in self.solvers if s["identity"] == problem["solver"]), None)
            require(solver, "Solver does not exist, or its working graph has changed")
            require(solver["status"] == "ONLINE", "Solver is offline")
            limits = solver["properties"]
            require(problem["type"] in limits["supported_problem_types"], "Wrong problem type")
            unlisted = [k for k in problem["params"] if k not in limits["parameters"]]
            require(all(k.startswith("x_") for k in unlisted), f"Unknown parameters {unlisted}")
            solve = self.anneal if limits["category"] == "qpu" else self.solve_hybrid
            job = problem | solve(problem, limits)
        except Refusal as refusal:
            return refusal.reply
        with self.lock:
            self.jobs[job_id := f"job-{len(self.jobs)}"] = job
        facts = {key: job.get(key) for key in ("type", "solver", "label")}
        return facts | {"id": job_id, "status": "PENDING", "submitted_on": WHEN}

    def describe(self, job_id):
        if job_id not in self.jobs or job_id in self.expired:
            raise Refusal(404, "Problem does not exist or apitoken does not have access")
        if job_id in self.gone:
            raise Refusal(410, "Problem is no longer accessible")
        if job_id in self.stopping:
            self.stopping[job_id] -= 1
            if self.stopping[job_id] < 0:
                self.ended.setdefault(job_id, "CANCELLED")
        facts = {"id": job_id, "status": self.state(job_id), "submitted_on": WHEN}
        facts |= {key: self.jobs[job_id].get(key) for key in ("type", "solver", "label")}
        return facts | {"error_message": f"bad {TOKEN}"}

    def cancel(self, job_id):
        if self.state(job_id) == "IN_PROGRESS" and self.polls_to_stop is not None:
            self.stopping[job_id] = self.polls_to_stop
            return {"error_code": 202, "error_msg": "Attempting to cancel problem in progress"}
        if self.describe(job_id)["status"] != "PENDING":
            return {"error_code": 409, "error_msg": "Problem has been finished or has begun"}
        self.ended[job_id] = "CANCELLED"
        return self.describe(job_id)

    def anneal(self, problem, chip):
        params = problem["params"]
        fields, couplings = (
            np.frombuffer(base64.b64decode(problem["data"][k])) for k in ("lin", "quad")
        )
        h = {q: bias for q, bias in zip(chip["qubits"], fields, strict=True) if not np.isnan(bias)}
        couplers = [(u, v) for u, v in chip["couplers"] if u in h and v in h]
        j = dict(zip(couplers, couplings, strict=True))
        reads, schedule = params.get("num_reads", 1), params.get("anneal_schedule")
        length = schedule[-1][0] if schedule else params.get("annealing_time", 20)
        times = chip[
            "fast_anneal_time_range" if params.get("fast_anneal") else "annealing_time_range"
        ]
        cost = 15_000 + reads * (80 + length + params.get("readout_thermalization", 0))
        require(within(reads, chip["num_reads_range"]), "num_reads is out of range")
        require(within(length, times), "The anneal's length is out of range")
        require(within(cost, chip["problem_run_duration_range"]), "The job would run too long")
        require(not (params.get("fast_anneal") and any(h.values())), "A fast anneal needs h = 0")
        if schedule and schedule[0][1] == 1:
            start = params.get("initial_state", [])
            require(len(start) == chip["num_qubits"], "initial_state needs a value for each qubit")
            require(all(start[q] in (-1, 1) for q in h), "initial_state leaves out a used qubit")
        if not params.get("auto_scale", True):
            sums = Counter()
            for pair, bias in j.items():
                sums.update(dict.fromkeys(pair, bias))
            require(within(list(h.values()), chip["h_range"]), "h is out of range")
            require(within([0, *j.values()], chip["extended_j_range"]), "J is out of range")
            total = chip.get("per_qubit_coupling_range", (-99, 99))
            require(within([0, *sums.values()], total), "A qubit's couplings are out of range")
        # A positive flux bias acts as a negative field, and 0.005 as a very strong one.
        flux = params.get("flux_biases", [0] * chip["num_qubits"])
        require(len(flux) == chip["num_qubits"], "flux_biases needs a value for each qubit")
        felt = {q: bias - 4000 * flux[q] for q, bias in h.items()}
        bqm = dimod.BQM(felt, j, 0, "SPIN" if problem["type"] == "ising" else "BINARY")
        strongest = max(map(abs, [*h.values(), *j.values()])) or 1
        betas = (0.5 / strongest, 60 / strongest)
        found = SimulatedAnnealingSampler().sample(
            bqm, num_reads=reads, num_sweeps=100, seed=1, beta_range=betas
        )
        found = found if params.get("answer_mode") == "raw" else found.aggregate()
        answer = {
            "format": "qp",
            "num_variables": chip["num_qubits"],
            "active_variables": encoded(list(found.variables), "<i4"),
            "solutions": encoded(np.packbits(found.record.sample > 0, axis=1), "u1"),
            "energies": encoded(found.record.energy, "<f8"),
            "num_occurrences": encoded(found.record.num_occurrences, "<i4"),
            "timing": {"qpu_access_time": cost},
        }
        return {"answer": answer, "cost": cost / 1e6, "h": h, "j": j}

    def solve_hybrid(self, problem, limits):
        seconds, file = problem["params"]["time_limit"], self.uploads[problem["data"]["data"]]
        require(within(seconds, (1, 3600 * limits["maximum_time_limit_hrs"])), "Bad time_limit")
        timing = {"qpu_access_time": HYBRID_ACCESS}
        if problem["type"] == "nl" and seconds < (least := limits.get("min_time_limit", 5)):
            seconds, timing["warnings"] = least, [f"time_limit was raised to {least}"]
        timing["charge_time"] = 1e6 * seconds
        if problem["type"] == "nl":
            name = problem["data"]["data"]
            self.states[name] = solve_nonlinear(Model.from_file(io.BytesIO(file)))
            where = {"auth_method": "sapi-token", "url": f"{self.url}states/{name}"}
            return {"answer": {"format": "binary-ref", "timing": timing} | where, "cost": seconds}
        if problem["type"] == "bqm":
            found = solve_quadratic(dimod.BQM.from_file(io.BytesIO(file)))
        else:
            found = solve_constrained(dimod.CQM.from_file(io.BytesIO(file)))
        found.info.clear()
        found.info.update(timing)
        return {"answer": {"format": "bq", "data": found.to_serializable()}, "cost": seconds}


def solve_quadratic(bqm):
    """One good read. Tabu search stops after a count of moves, so that a test repeats."""
    effort = {"num_reads": 8, "num_restarts": 10, "lower_bound_z": 0}
    effort |= {"coefficient_z_first": 200, "coefficient_z_restart": 200}
    return TabuSampler().sample(bqm, seed=1, timeout=None, **effort).truncate(1)


def solve_nonlinear(model):
    """The file of one state, from descents that try each value of one integer at a time."""
    rng, decisions = np.random.default_rng(1), list(model.iter_decisions())
    sizes = [int(decision.upper_bound()) + 1 for decision in decisions]
    model.states.resize(1)

    def objective(values):
        for decision, value in zip(decisions, values, strict=True):
            decision.set_state(0, value)
        return float(model.objective.state(0))

    found = []
    with model.lock():
        while len(found) < 30 and not (found and min(found)[0] == 0):
            values = rng.integers(sizes).tolist()
            for k in [*range(len(sizes))][::-1] * 3:
                tries = [[*values[:k], v, *values[k + 1 :]] for v in rng.permutation(sizes[k])]
                values = min(tries, key=objective)
            found.append((objective(values), values))
        objective(min(found)[1])
        return model.states.to_file().read()


def solve_constrained(cqm):
    """An optimum if there is one, and as Leap does, reads that break constraints."""
    order = list(cqm.variables)
    reads = [np.zeros(len(order)), np.ones(len(order))]
    if cqm.objective.num_interactions:
        bqm = dimod.BQM(cqm.objective.linear, cqm.objective.quadratic, 0, "BINARY")
        best = solve_quadratic(bqm).first.sample
        reads.append([best[v] for v in order])
    else:
        rows = []
        for each in cqm.constraints.values():
            low = -np.inf if each.sense.value == "<=" else each.rhs
            high = np.inf if each.sense.value == ">=" else each.rhs
            rows.append(([each.lhs.linear.get(v, 0) for v in order], low, high))
        found = milp(
            [cqm.objective.linear.get(v, 0) for v in order],
            constraints=LinearConstraint(*map(np.array, zip(*rows, strict=True))),
            integrality=1,
            bounds=Bounds(list(map(cqm.lower_bound, order)), list(map(cqm.upper_bound, order))),
        )
        reads += [] if found.x is None else [found.x.round()]
    return dimod.SampleSet.from_samples_cqm((np.array(reads), order), cqm)


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *words):
        pass

    def handle_any(self):
        url = urlparse(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if self.headers.get("Content-Encoding") == "deflate":
            body = zlib.decompress(body)
        try:
            if self.headers.get("X-Auth-Token") != TOKEN:
                raise Refusal(401, "Unauthorized")
            path = unquote(url.path).strip("/").split("/")
            code, reply = 200, self.route(path, parse_qs(url.query), body)
        except Refusal as refusal:
            code, reply = refusal.reply["error_code"], refusal.reply
        if code == "drop":
            return
        self.send_response(code)
        self.send_header("Content-Type", self.headers.get("Accept", "application/json"))
        self.end_headers()
        self.wfile.write(reply if isinstance(reply, bytes) else json.dumps(reply).encode())

    do_GET = do_POST = do_PUT = do_DELETE = handle_any

    def event(self, name):
        fault = self.server.hooks.pop(name, bool)()
        if fault == "drop" or type(fault) is int:
            raise Refusal(fault, f"trouble at {name} for {TOKEN}")

    def route(self, path, query, body):
        server = self.server
        match self.command, path:
            case "GET", ["solvers", "remote"]:
                return server.solvers
            case "GET", ["solvers", "remote", name]:
                for solver in server.solvers:
                    if solver["identity"]["name"] == name:
                        return solver
                raise Refusal(404, "No such solver")
            case "POST", ["problems"]:
                self.event("before post")
                accepted = [server.accept(problem) for problem in json.loads(body)]
                self.event("after post")
                return accepted
            case "DELETE", ["problems"]:
                return [server.cancel(job_id) for job_id in json.loads(body)]
            case "GET", ["problems"] if "label" in query:
                self.event("list")
                return [
                    server.describe(i)
                    for i, job in list(server.jobs.items())
                    if query["label"][0] in (job.get("label") or "")
                    and i not in server.expired | server.gone
                ]
            case "GET", ["problems"]:
                self.event("poll")
                ids = query["id"][0].split(",")
                until = time.monotonic() + float(query.get("timeout", [0])[0])
                while time.monotonic() < until and all(
                    server.describe(i)["status"] in WAITING for i in ids
                ):
                    time.sleep(0.01)
                return [server.describe(job_id) for job_id in ids]
            case "GET", ["problems", job_id, *_]:
                self.event("answer")
                facts = server.describe(job_id)
                done = facts["status"] == "COMPLETED"
                return facts | ({"answer": server.jobs[job_id]["answer"]} if done else {})
            case "GET", ["states", name]:
                self.event("download")
                return server.states[name]
            case "POST", ["bqm", "multipart"]:
                server.uploads[name := f"upload-{len(server.uploads)}"] = b""
                return {"id": name}
            case "PUT", ["bqm", "multipart", name, "part", number]:
                server.parts.setdefault(name, {})[int(number)] = body
            case "POST", ["bqm", "multipart", name, "combine"]:
                server.uploads[name] = b"".join(p for _, p in sorted(server.parts[name].items()))
            case "GET", ["bqm", "multipart", name, "status"]:
                parts = [
                    {"part_number": number, "checksum": hashlib.md5(part).hexdigest()}
                    for number, part in server.parts.get(name, {}).items()
                ]
                return {"status": "UPLOAD_IN_PROGRESS", "parts": parts}
        return {}
