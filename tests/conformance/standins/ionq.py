"""A stand-in for IonQ's API v0.4. Its replies pass through the vendor's own models."""

import json
import uuid
from dataclasses import dataclass, field

from ionq_core import models

from .ionq_judge import FORMATS, LEGACY_FORMATS, Failure, Outcomes, validate
from .server import Reply, Server, require

KEY = "stand-in-ionq-key-5d81e2"
DATE = "2026-01-01T00:00:00Z"
CALIBRATION = "617a1f8b-59d4-435d-aa33-695433d7155e"
AGGREGATE = "ionq.result.probabilities-aggregate.json.v1"
BACKENDS = {
    "simulator": {"qubits": 29, "noise_models": ["ideal", "forte-1"]},
    "qpu.forte-1": {"qubits": 36, "characterization_id": CALIBRATION, "average_queue_time": 7.2e6},
    "qpu.aria-1": {"qubits": 25, "status": "retired"},
}
NULL_FIELDS = """project_id session_id started_at completed_at predicted_wait_time_ms
    predicted_execution_duration_ms execution_duration_ms""".split()  # noqa: SIM905


@dataclass
class Job:
    request: dict
    stages: list  # the statuses still to show; the last one stays
    id: str = field(default_factory=lambda: str(uuid.uuid4()))
    hidden: int = 0  # listings that it is still missing from
    parent: "Job" = None
    children: list = field(default_factory=list)
    outcomes: Outcomes = None
    failure: Failure = None
    usage: float = 0

    @property
    def work(self):
        return json.dumps([self.request["shots"], self.request["input"]])

    @property
    def dry(self):
        return self.request.get("dry_run", False)

    @property
    def status(self):
        waiting = self.parent and self.parent.status not in ("completed", "failed")
        return self.parent.status if waiting else self.stages[0]


class IonQ(Server):
    ROUTES = {
        "backends": "GET /v0.4/backends",
        "backend": "GET /v0.4/backends/{}",
        "calibrations": "GET /v0.4/backends/{}/characterizations",
        "calibration": "GET /v0.4/backends/{}/characterizations/{}",
        "estimate": "GET /v0.4/jobs/estimate",
        "submit": "POST /v0.4/jobs",
        "dry_run": "DRY /v0.4/jobs",  # a submission that asks for one; see match
        "listing": "GET /v0.4/jobs",
        "status": "GET /v0.4/jobs/{}",
        "result": "GET /v0.4/jobs/{}/{}/{}",
        "aggregate": "GET /v0.4/jobs/{}/results/probabilities/aggregated",
        "cost": "GET /v0.4/jobs/{}/cost",
        "cancel": "PUT /v0.4/jobs/{}/status/cancel",
    }

    def __init__(self, tls=None):
        super().__init__(tls)
        self.spec = "ionq:qpu.forte-1"
        self.jobs = {}  # those submitted
        self.dry_runs = {}
        self.known = {}  # both kinds, and their children
        self.others = []
        self.secrets = [KEY]
        self.environment = {"IONQ_API_KEY": KEY, "IONQ_API_URL": f"{self.url}/v0.4"}
        # What a test may change.
        self.stages = ["submitted", "started"]
        self.failing = set()  # jobs that fail, by order of arrival
        self.failing_circuits = set()  # (job, circuit)
        self.lag = 0
        self.page_size = 100
        self.formats = FORMATS
        self.names_children = True
        self.link_base = ""  # where the links of the older formats point
        self.markup = 1  # true prices over those of the rate card, as after compiling
        self.surcharge = 1  # bills over true prices
        self.prices_parents = True
        self.knows_dry_runs = True
        self.most_bytes = 10_000_000
        self.second_price = None  # credits, for a contract priced by time
        self.rates = {"cost_1q_gate": 0.000164, "cost_2q_gate": 0.001121}
        self.minimum = {False: 25.79, True: 168.2}  # without and with debiasing

    def add_other_jobs(self, count):
        """Someone else's, which come first in a listing."""
        request = {"type": "ionq.circuit.v1", "backend": "simulator"}
        self.others += [Job(request, ["ready"]) for _ in range(count)]

    def expire_credentials(self):
        """A key does not expire, but the service can turn one down in passing."""
        self.inject(None, lambda serve: self.error(401, "Invalid key provided."))

    def match(self, request):
        route, parts = super().match(request)
        dry = route == "submit" and json.loads(request.body).get("dry_run")
        return "dry_run" if dry else route, parts

    def error(self, status, message):
        return Reply(status, {"statusCode": status, "error": "Error", "message": message})

    def authorise(self, request):
        if request.route not in ("backends", "backend"):
            given = request.headers.get("Authorization")
            require(given == f"apiKey {KEY}", "Invalid key provided.", 401)

    def backends(self, request):
        return [self.backend(request, name) for name in BACKENDS]

    def backend(self, request, name):
        require(name in BACKENDS, "No such backend.", 404)
        usual = {"status": "available", "average_queue_time": 0, "last_updated": DATE}
        return models.Backend.from_dict({"backend": name, **usual, **BACKENDS[name]}).to_dict()

    def calibrations(self, request, name):
        found = "characterization_id" in BACKENDS.get(name, ())
        return {"characterizations": [self.calibration(request, name, 0)] if found else None}

    def calibration(self, request, name, id):
        width = self.backend(request, name)["qubits"]
        medians = {"spam": 0.9966, "1q": 0.9999, "2q": 0.9936}
        record = {
            "id": CALIBRATION,
            "backend": name,
            "date": DATE,
            "qubits": width,
            "connectivity": [[a, b] for b in range(width) for a in range(b)],
            "fidelity": {kind: {"median": value} for kind, value in medians.items()},
            "timing": {"t1": 100, "t2": 1, "1q": 13e-5, "2q": 97e-5, "readout": 15e-5, "reset": 0},
        }
        return models.Characterization.from_dict(record).to_dict()

    @property
    def unit(self):
        return "credit" if self.second_price else "usd"

    def price(self, shots, gates, debiased):
        if self.second_price:
            seconds = 3 + shots * (0.001 + 13e-5 * gates["1q"] + 97e-5 * gates["2q"])
            return 1.25 * self.second_price * seconds
        shot = sum(self.rates[f"cost_{kind}_gate"] * gates[kind] for kind in gates)
        return max(shots * shot, self.minimum[debiased])

    def estimate(self, request):
        query = request.query
        self.backend(request, query.get("backend"))
        debiased = query.get("error_mitigation") == "true"
        gates = {kind: int(query.get(f"{kind}_gates", 0)) for kind in ("1q", "2q")}
        rate = {"unit": "gates", **self.rates, "job_cost_minimum": self.minimum[debiased]}
        if self.second_price:
            rate = {"unit": "compute_second", "unit_cost": self.second_price}
        reply = {
            "estimate_context": {"backend": query["backend"], "organization": "", "project": ""},
            "estimated_at": DATE,
            "estimated_unit": self.unit,
            "estimated_total_cost": self.price(int(query.get("shots", 1000)), gates, debiased),
            "estimated_execution_time": 1000,
            "current_predicted_queue_time": 1000,
            "rate_card": {"id": "stand-in", "rates": [{"sku": "forte", **rate}]},
        }
        return models.GetJobEstimateResponse.from_dict(reply).to_dict()

    def execute(self, job, circuit, place):
        body = job.request
        on_qpu = body["backend"] != "simulator"
        sampled = on_qpu or body.get("noise", {}).get("model", "ideal") != "ideal"
        shots = body.get("shots", 100)
        mitigation = body.get("settings", {}).get("error_mitigation", {})
        debiased = mitigation.get("debiasing", on_qpu and shots >= 500)
        try:
            doomed = (
                len(self.jobs) in self.failing or (len(self.jobs), place) in self.failing_circuits
            )
            if doomed and not job.dry:
                raise Failure("QuantumComputerError", "The control electronics tripped")
            if circuit["qubits"] > BACKENDS[body["backend"]]["qubits"]:
                raise Failure("NotEnoughQubits", "The circuit is too wide")
            if debiased and shots < 500:
                raise Failure("DebiasingError", "Debiasing needs 500 shots")
            job.outcomes = Outcomes(circuit, 1 if job.dry else shots * sampled, place)
            job.usage = on_qpu * self.markup * self.price(shots, job.outcomes.gate_counts, debiased)
            job.usage *= 1 if job.dry else self.surcharge
        except Failure as failure:
            job.failure, job.stages[-1] = failure, "failed"

    def submit(self, request):
        require(len(request.body) <= self.most_bytes, "The body is too large.", 413)
        require(request.headers["Content-Type"] == "application/json", "Not JSON.")
        body = json.loads(request.body)
        if not self.knows_dry_runs:
            body.pop("dry_run", None)
        circuits = validate(body)
        backend = self.backend(request, body["backend"])
        require(backend["status"] == "available", "The backend is not available.")
        if "noise" in body:
            require(body["noise"]["model"] in backend.get("noise_models", ()), "No such noise.")
        job = Job(body, [*self.stages, "completed"], hidden=self.lag)
        job.stages = ["submitted", "completed"] if job.dry else job.stages
        if "circuits" not in body["input"]:
            self.execute(job, circuits[0], 0)
        for place, circuit in enumerate(circuits if "circuits" in body["input"] else ()):
            name = circuit.get("name") if self.names_children else None
            own = {**body, "type": "ionq.circuit.v1", "name": name, "metadata": None}
            job.children.append(child := Job(own, ["completed"], parent=job))
            self.execute(child, circuit, place)
            self.known[child.id] = child
            job.usage += child.usage
        if job.children and all(child.failure for child in job.children):
            job.failure, job.stages[-1] = job.children[0].failure, "failed"
        (self.dry_runs if job.dry else self.jobs)[job.id] = self.known[job.id] = job
        return Reply(201, {"id": job.id, "status": "submitted", "session_id": None})

    dry_run = submit

    def find(self, id):
        require(id in self.known, "Resource not found.", 404)
        return self.known[id]

    def offers(self, job):
        """{format: path under the job} for a completed job."""
        if job.children:
            return {AGGREGATE: "artifacts/all", "probabilities": "results/probabilities/aggregated"}
        return {
            name: f"results/{name}" if name in LEGACY_FORMATS else f"artifacts/file {number}"
            for number, name in enumerate(self.formats)
            if job.outcomes.shots or "probabilities" in name
        }

    def descriptors(self, job):
        return {
            name: {"url": f"{self.link_base}/v0.4/jobs/{job.id}/{path}"}
            if name in LEGACY_FORMATS
            else {"id": path.split("/")[1], "format": name, "media_type": "application/json"}
            for name, path in self.offers(job).items()
        }

    def record(self, job):
        body = job.request
        # IonQ promises no order of children, so only their names can be relied on.
        children = [child.id for child in job.children]
        children = children[1:] + children[:1] if self.names_children else children
        failed = job.status == "failed"
        record = {
            **dict.fromkeys(NULL_FIELDS),
            **{key: body.get(key) for key in ("type", "backend", "name", "metadata")},
            "id": job.id,
            "status": job.status,
            "dry_run": job.dry,
            "submitter_id": "stand-in",
            "submitted_at": DATE,
            "parent_job_id": job.parent.id if job.parent else None,
            "child_job_ids": children or None,
            "failure": {"code": job.failure.code, "message": str(job.failure)} if failed else None,
            "output": {},
            "settings": {},
            "stats": {"qubits": body.get("input", {}).get("qubits", 1)},
            "results": self.descriptors(job) if job.status == "completed" and not job.dry else None,
        }
        model = models.MultiCircuitJob if children else models.SingleCircuitJob
        model.from_dict({**record, "status": "ready"})  # a test may make the status up
        return record

    def listing(self, request):
        query = request.query
        size = min(int(query.get("limit", 25)), self.page_size)
        start = int(query.get("next", "page=0&").strip("page=&"))
        own = [job for job in reversed(self.known.values()) if (job.parent or job).hidden <= 0]
        jobs = [*self.others, *own]
        for job in self.jobs.values():
            job.hidden -= start == 0
        page = [self.record(job) for job in jobs[start : start + size]]
        for entry in page:
            del entry["child_job_ids"]
        return {"jobs": page, "next": f"page={start + size}&" if jobs[start + size :] else None}

    def status(self, request, id):
        job = self.find(id)
        job.stages = job.stages[1:] or job.stages
        return self.record(job)

    def result(self, request, id, kind, name):
        job = self.find(id)
        require(job.status == "completed", "The job has no results.", 404)
        formats = {path: format for format, path in self.offers(job).items()}
        format = {"results/probabilities": "probabilities", **formats}.get(f"{kind}/{name}")
        require(format, "Resource not found.", 404)
        return self.aggregate(request, id) if job.children else job.outcomes.payload(format)

    def aggregate(self, request, id):
        done = [child for child in self.find(id).children if child.outcomes]
        return {child.id: child.outcomes.payload("probabilities") for child in done}

    def cost(self, request, id):
        job = self.find(id)
        amount = {"value": job.usage, "unit": self.unit}
        reply = {"dry_run": job.dry}
        if self.prices_parents or not job.children:
            charged = job.status == "completed" and not job.dry
            reply |= {"estimated_cost": amount, **({"cost": amount} if charged else {})}
        return models.GetJobCostResponse.from_dict(reply).to_dict()

    def cancel(self, request, id):
        job = self.find(id)
        if len(job.stages) > 1:
            job.stages, job.usage = ["canceled"], 0
        return {"id": id, "status": "canceled"}
