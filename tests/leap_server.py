"""A small Leap service on loopback, for Ocean's real client. It anneals the problems it is sent."""

import base64
import hashlib
import io
import json
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlparse

import dimod
import numpy as np
from dwave.cloud.testing import mocks
from dwave.samplers import SimulatedAnnealingSampler

TOKEN = "DEV-0123456789abcdef-not-a-real-token"
WHEN = "2025-01-01T00:00:00Z"
MISSING = {"error_code": 404, "error_msg": "No such solver"}
QPU = {
    "problem_timing_data": mocks.qpu_problem_timing_data("advantage"),
    "problem_run_duration_range": [0, 1_000_000],
    "parameters": dict.fromkeys(["num_reads", "annealing_time", "anneal_schedule", "label"], ""),
}


def encoded(values, dtype):
    return base64.b64encode(np.asarray(values, dtype).tobytes()).decode()


class LeapServer(ThreadingHTTPServer):
    """`jobs` is what has been paid for. `hooks[event]` may return "drop" to cut the connection."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/"
        self.solvers = [
            mocks.qpu_pegasus_solver_data(4, **QPU),
            mocks.qpu_zephyr_solver_data(2, **QPU),
            mocks.hybrid_bqm_solver_data(),
        ]
        self.jobs, self.uploads, self.hooks, self.status = {}, {}, {}, "COMPLETED"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.status = "CANCELLED"
        self.shutdown()
        self.server_close()

    def handle_error(self, request, address):
        pass  # Clients are killed in the middle of requests on purpose.

    def accept(self, problem):
        job_id = f"job-{len(self.jobs)}"
        solve = self.anneal_hybrid if problem["type"] == "bqm" else self.anneal_physical
        self.jobs[job_id] = problem | {"answer": solve(problem)}
        return self.describe(job_id) | {"status": "PENDING"}

    def describe(self, job_id):
        job = self.jobs[job_id]
        facts = {
            "id": job_id,
            "status": self.status,
            "submitted_on": WHEN,
            "error_message": f"bad {TOKEN}",
        }
        return facts | {key: job[key] for key in ("type", "solver", "label")}

    def anneal_physical(self, problem):
        chip = next(s for s in self.solvers if s["identity"] == problem["solver"])["properties"]
        fields, couplings = (
            np.frombuffer(base64.b64decode(problem["data"][k])) for k in ("lin", "quad")
        )
        h = {q: bias for q, bias in zip(chip["qubits"], fields, strict=True) if not np.isnan(bias)}
        couplers = [(u, v) for u, v in chip["couplers"] if u in h and v in h]
        j = dict(zip(couplers, couplings, strict=True))
        reads = problem["params"]["num_reads"]
        found = (
            SimulatedAnnealingSampler()
            .sample_ising(h, j, num_reads=reads, num_sweeps=100, seed=1)
            .aggregate()
        )
        return {
            "format": "qp",
            "num_variables": max(chip["qubits"]) + 1,
            "active_variables": encoded(list(found.variables), "<i4"),
            "solutions": encoded(np.packbits(found.record.sample > 0, axis=1), "u1"),
            "energies": encoded(found.record.energy, "<f8"),
            "num_occurrences": encoded(found.record.num_occurrences, "<i4"),
            "timing": {"qpu_access_time": 15_000 + 100 * reads},
        }

    def anneal_hybrid(self, problem):
        bqm = dimod.BQM.from_file(io.BytesIO(self.uploads[problem["data"]["data"]]))
        found = SimulatedAnnealingSampler().sample(bqm, num_reads=20, seed=1).truncate(1)
        found.info.clear()
        found.info["charge_time"] = 1e6 * problem["params"]["time_limit"]
        return {"format": "bq", "data": found.to_serializable()}


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *words):
        pass

    def handle_any(self):
        url = urlparse(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if self.headers.get("Content-Encoding") == "deflate":
            body = zlib.decompress(body)
        code, reply = 401, {"error_code": 401, "error_msg": "Unauthorized"}
        if self.headers.get("X-Auth-Token") == TOKEN:
            code, reply = 200, self.route(url.path.strip("/").split("/"), parse_qs(url.query), body)
        if reply is None:
            return
        self.send_response(404 if reply is MISSING else code)
        self.send_header("Content-Type", self.headers.get("Accept", "application/json"))
        self.end_headers()
        self.wfile.write(json.dumps(reply).encode())

    do_GET = do_POST = do_PUT = handle_any

    def dropped(self, event):
        return self.server.hooks.pop(event, bool)() == "drop"

    def route(self, path, query, body):
        server = self.server
        match self.command, path:
            case "GET", ["solvers", "remote"]:
                return server.solvers
            case "GET", ["solvers", "remote", name]:
                return next((s for s in server.solvers if s["identity"]["name"] == name), MISSING)
            case "POST", ["problems"]:
                if self.dropped("before post"):
                    return None
                accepted = [server.accept(problem) for problem in json.loads(body)]
                return None if self.dropped("after post") else accepted
            case "GET", ["problems"] if "label" in query:
                return [
                    server.describe(i)
                    for i, job in server.jobs.items()
                    if [job["label"]] == query["label"]
                ]
            case "GET", ["problems"]:
                threading.Event().wait(0.01)
                return [server.describe(job_id) for job_id in query["id"][0].split(",")]
            case "GET", ["problems", job_id, *_]:
                answer = (
                    {"answer": server.jobs[job_id]["answer"]}
                    if server.status == "COMPLETED"
                    else {}
                )
                return None if self.dropped("answer") else server.describe(job_id) | answer
            case "POST", ["bqm", "multipart"]:
                server.uploads[name := f"upload-{len(server.uploads)}"] = b""
                return {"id": name}
            case "PUT", ["bqm", "multipart", name, "part", _]:
                server.uploads[name] = body
            case "GET", ["bqm", "multipart", name, "status"]:
                part = {"part_number": 1, "checksum": hashlib.md5(server.uploads[name]).hexdigest()}
                return {
                    "status": "UPLOAD_IN_PROGRESS",
                    "parts": [part] if server.uploads[name] else [],
                }
        return {}
