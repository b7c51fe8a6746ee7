"""A stand-in for IBM Quantum's REST API and its token service."""

import base64
import json
import math
import time
import uuid
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qsl

from .ibm_judge import ExecutorJob, Failure, Machine, SamplerJob
from .server import Refusal, Reply, Server, require

TOY = Path(__file__).resolve().parents[2] / "fixtures" / "toy.device.json"
KEY = "stand-in_ibm+key/7f3a9c"
CRN = "crn:v1:bluemix:public:quantum-computing:us-east:a/0123456789:stand-in::"
CREATED = "2026-01-01T00:00:00Z"
FIELDS = {"program_id", "backend", "params", "tags", "cost", "session_id", "log_level", "private"}


@dataclass
class Job:
    id: str
    request: dict
    stages: list  # the statuses still to show; the last one stays
    hidden: int = 0  # listings that it is still missing from
    usage: int = 0
    delay: float = 0
    result: object = None
    failure: Failure = None

    @property
    def work(self):
        return json.dumps(self.request["params"])

    @property
    def status(self):
        return self.stages[0]


class IBM(Server):
    ROUTES = {
        "token": "POST /identity/token",
        "backends": "GET /api/v1/backends",
        "backend": "GET /api/v1/backends/{}/{}",
        "allowance": "GET /api/v1/instances/usage",
        "submit": "POST /api/v1/jobs",
        "listing": "GET /api/v1/jobs",
        "status": "GET /api/v1/jobs/{}",
        "result": "GET /api/v1/jobs/{}/results",
        "cost": "GET /api/v1/jobs/{}/metrics",
        "cancel": "POST /api/v1/jobs/{}/cancel",
    }

    def __init__(self, device=None, tls=None):
        super().__init__(tls)
        self.device = device or json.loads(TOY.read_text())
        self.machine = Machine(self.device)
        self.name = self.device["configuration"]["backend_name"]
        self.spec = f"ibm:{self.name}"
        self.jobs = {}
        self.others = []
        self.tokens = set()
        self.secrets = [KEY, CRN]
        self.environment = {
            "QISKIT_IBM_TOKEN": KEY,
            "QISKIT_IBM_INSTANCE": CRN,
            "QUARK_IBM_API_URL": f"{self.url}/api/v1",
            "IAM_URL": self.url,
        }
        # What a test may change.
        self.stages = ["Queued", "Running"]
        self.failing = set()  # jobs that fail, by order of arrival
        self.lag = 0
        self.page_size = 200
        self.filters_tags = True
        self.token_lifetime = 3600
        self.wraps_results = False
        self.most_bytes = 50_000_000
        self.compiles_bytes = 50_000_000  # a larger job is accepted, and fails to compile
        self.sub_job_circuits = 300
        self.limit = 600  # seconds of allowance
        self.states_seconds = True  # or else resource units alone
        self.details = False  # seconds in usage.details
        self.size_code = 6053
        self.price = None  # seconds, as a function of the job's work and its rep_delay

    @property
    def mock(self):
        return self.name.startswith("mock_")

    def add_other_jobs(self, count):
        """Someone else's, which come first in a listing."""
        for number in range(count):
            request = {"program_id": "sampler", "tags": [f"other-{number}"]}
            self.others.append(Job(f"other{number}", request, ["Completed"]))

    def expire_credentials(self):
        self.tokens.clear()

    def error(self, status, message):
        errors = [{"code": 1000 + status, "message": message, "more_info": "the stand-in"}]
        return Reply(status, {"errors": errors, "trace": "0"})

    def authorise(self, request):
        if request.route != "token":
            scheme, _, token = request.headers.get("Authorization", "").partition(" ")
            require(scheme == "Bearer" and token in self.tokens, "The token has expired.", 401)
            require(request.headers.get("Service-CRN") == CRN, "No such instance.", 404)
            require(request.headers.get("IBM-API-Version") == "2026-04-15", "No such version.")

    def token(self, request):
        form = dict(parse_qsl(request.body.decode()))
        require(request.headers["Content-Type"] == "application/x-www-form-urlencoded", "no form")
        require(form.get("grant_type") == "urn:ibm:params:oauth:grant-type:apikey", "no grant")
        if form.get("apikey") != KEY:
            message = "Provided API key could not be found."
            return Reply(400, {"errorCode": "BXNIM0415E", "errorMessage": message})
        now = int(time.time())
        claims = {"iat": now, "exp": now + self.token_lifetime, "jti": uuid.uuid4().hex}
        parts = [{"alg": "RS256"}, claims, "unsigned"]
        token = b".".join(base64.urlsafe_b64encode(json.dumps(part).encode()) for part in parts)
        token = token.decode().replace("=", "")
        self.tokens.add(token)
        self.secrets.append(token)
        grant = {"access_token": token, "token_type": "Bearer", "refresh_token": "not_supported"}
        return {**grant, "expires_in": self.token_lifetime, "expiration": claims["exp"]}

    def backends(self, request):
        entry = {"name": self.name, "status": {"name": "online"}, "queue_length": 3}
        hidden = self.mock and "include_mocks" not in request.query
        return {"devices": [] if hidden else [{**entry, "qubits": self.machine.width}]}

    def backend(self, request, name, part):
        parts = {**self.device, "status": {"state": True, "status": "active", "length_queue": 3}}
        require(name == self.name and part in parts, "Backend not found.", 404)
        return parts[part]

    def allowance(self, request):
        used = sum(job.usage for job in self.jobs.values())
        if not self.states_seconds:
            return {"usage_consumed_ru": used / 60, "usage_limit_ru": self.limit / 60}
        return {"usage_consumed_seconds": used, "usage_limit_seconds": self.limit}

    def submit(self, request):
        require(len(request.body) <= self.most_bytes, "The input is too large.", 413)
        require(request.headers["Content-Type"] == "application/json", "Not JSON.")
        try:
            body = json.loads(request.body)
            program = {"sampler": SamplerJob, "executor": ExecutorJob}[body["program_id"]]
            work = program(body["params"])
        except (ValueError, LookupError, TypeError) as error:
            raise Refusal(400, f"Invalid job: {error}") from error
        tags, cap = body.get("tags", []), body.get("cost", 600)
        require(set(body) <= FIELDS, f"Unknown fields: {set(body) - FIELDS}")
        require(body.get("backend") == self.name, "Backend not found.", 404)
        require(len(tags) <= 8 and all(len(tag) <= 86 for tag in tags), "Invalid tags.")
        require(isinstance(cap, int) and 0 <= cap <= 10800, "Invalid cost.")

        job = Job(uuid.uuid4().hex[:20], body, [*self.stages, "Completed"], hidden=self.lag)
        sub_jobs = math.ceil(work.circuits / self.sub_job_circuits)
        job.usage = 0 if self.mock else round(2 * sub_jobs + 0.00035 * work.executions)
        options = body["params"].get("options", {})
        job.delay = options.get("execution", options).get("rep_delay", 250e-6)
        job.usage = round(self.price(work, job.delay)) if self.price else job.usage
        try:
            if len(self.jobs) in self.failing:
                raise Failure(9999, "The control electronics tripped")
            if len(request.body) > self.compiles_bytes:
                raise Failure(
                    self.size_code, f"Error -- https://ibm.biz/error_codes#{self.size_code}"
                )
            if job.usage > cap:
                raise Failure(1305, "Ran too long")
            job.result = work.run(self.machine, self.wraps_results)
        except Failure as failure:
            job.failure, job.usage = failure, cap if failure.code == 1305 else 2
            job.stages[-1] = "Cancelled" if failure.code == 1305 else "Failed"
        self.jobs[job.id] = job
        return {"id": job.id, "backend": self.name}

    def find(self, id):
        require(id in self.jobs, "Job not found.", 404)
        return self.jobs[id]

    def record(self, job):
        state = {"status": job.status}
        if job.failure and len(job.stages) == 1:
            state |= {"reason": str(job.failure), "reason_code": job.failure.code}
        return {
            "id": job.id,
            "backend": self.name,
            "created": CREATED,
            "program": {"id": job.request["program_id"]},
            "cost": job.request.get("cost", 600),
            "tags": job.request.get("tags", []),
            "status": job.status,
            "state": state,
        }

    def listing(self, request):
        query = request.query
        limit, offset = int(query.get("limit", 200)), int(query.get("offset", 0))
        require(1 <= limit <= 200, "Invalid limit.")
        jobs = [*self.others, *(job for job in reversed(self.jobs.values()) if job.hidden <= 0)]
        if self.mock and "include_mocks" not in query:
            jobs = self.others
        if self.filters_tags and "tags" in query:
            jobs = [job for job in jobs if query["tags"] in job.request.get("tags", [])]
        for job in self.jobs.values():
            job.hidden -= offset == 0
        limit = min(limit, self.page_size)
        page = [self.record(job) for job in jobs[offset : offset + limit]]
        return {"jobs": page, "limit": limit, "offset": offset, "count": len(jobs)}

    def status(self, request, id):
        job = self.find(id)
        job.stages = job.stages[1:] or job.stages
        return self.record(job)

    def result(self, request, id):
        job = self.find(id)
        return job.result if job.status == "Completed" else Reply(204)

    def cost(self, request, id):
        job = self.find(id)
        ended = len(job.stages) == 1
        usage = {"qpu_charge_time_seconds": job.usage * ended, "unit": "resource_units"}
        usage |= {"value": job.usage * ended / 60, "status": "complete" if ended else "pending"}
        if not self.states_seconds:
            del usage["qpu_charge_time_seconds"]
        if self.details:
            usage["details"] = [{"value": usage["value"], "metric": {"value": job.usage * ended}}]
        return {
            "timestamps": {"created": CREATED, "finished": "2026-03-01T12:00:30.5Z"},
            "usage": usage,
        }

    def cancel(self, request, id):
        job = self.find(id)
        require(len(job.stages) > 1, "The job has ended.", 409)
        job.stages, job.usage, job.failure = ["Cancelled"], 0, None
        return Reply(204)
