"""Runs from Python, on local simulators and on stand-ins for providers."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from braket.devices import Device, LocalSimulator
from harness import FIXTURES, GOLDEN, features, quark, quark_json
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2, Options
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from quark_qrc import BudgetError, BusyError, Model, ProviderError, Run, UnfinishedError
from standins import IBM
from test_chains import Case, assert_within_shot_noise

LADDER = Model.load(GOLDEN / "ladder.model.json")
WINDOWS = np.random.default_rng(1).normal(size=(3, LADDER.window, LADDER.inputs))
TOY = FIXTURES / "toy.device.json"


@pytest.fixture
def run(tmp_path):
    return Run.create(tmp_path / "a.run", LADDER, WINDOWS, backend="external", shots=2400)


def assert_measured(run):
    """A reversed bit order is off by tens of standard errors; chance passes five once in 10,000."""
    assert run.finished
    errors = np.maximum(run.errors(), 0.01)
    assert np.abs((run.features() - LADDER.features(WINDOWS)) / errors).max() < 5


@pytest.mark.parametrize(
    "runner",
    [
        lambda: SamplerV2(seed=1),
        lambda: StatevectorSampler(seed=np.random.default_rng(1)),
        lambda: AerSimulator(seed_simulator=1),
        lambda: GenericBackendV2(6, coupling_map=[[i, i + 1] for i in range(5)], noise_info=False),
        LocalSimulator,
    ],
)
def test_local_runners_need_no_limit(run, runner):
    np.random.seed(1)  # Braket's
    assert_measured(run.execute(runner()))
    assert np.array_equal(run.features(), features(run.path))
    assert dict(run.compare()) == quark_json("compare", run.path)
    assert run.compare()["simulated"] is True


@pytest.mark.parametrize("runner", [AerSimulator, LocalSimulator])
def test_circuits_compiled_for_a_device_keep_their_bits(tmp_path, runner):
    options = {"shots": 2400, "device": TOY, "tiles": 1}
    assert_measured(Run.create(tmp_path / "a.run", LADDER, WINDOWS, **options).execute(runner()))


@pytest.mark.parametrize(
    "seeded",
    [
        lambda: SamplerV2(seed=3),
        lambda: StatevectorSampler(seed=3),
        lambda: AerSimulator(seed_simulator=3),
    ],
)
def test_a_seeded_simulator_repeats_a_run_but_not_its_jobs(tmp_path, seeded):
    runner, same = seeded(), np.repeat(WINDOWS[:1], 3, axis=0) + 1e-6 * WINDOWS
    first, second = (
        Run.create(tmp_path / name, LADDER, same).execute(runner).features() for name in "ab"
    )
    assert np.array_equal(first, second)
    assert np.mean(first[0] == first[1]) < 0.5


def test_a_simulator_that_cannot_hold_a_tiled_circuit_names_the_remedy(tmp_path):
    run = Run.create(tmp_path / "a.run", LADDER, WINDOWS, device="builtin:heron")
    with pytest.raises(ProviderError, match="`tiles=1`"):
        run.execute(SamplerV2())
    with pytest.raises(ValueError, match=r"`Run.open\(path\).execute`"):
        Run.create(run.path, LADDER, WINDOWS)


class Provider(BaseSamplerV2):
    """A remote service, whose faults are exceptions listed by the number of the job."""

    def __init__(self, sending=None, waiting=None):
        self.jobs, self.sent, self.failed = {}, [], set()
        self.sending, self.waiting = sending or {}, waiting or {}

    def run(self, pubs, *, shots=None):
        number = len(self.jobs)
        local = SamplerV2(seed=number).run(pubs, shots=shots)
        self.sent += [circuit.name for circuit in pubs]

        def result():
            if number in self.failed:
                raise RuntimeError("the fridge warmed up")
            if number in self.waiting:
                raise self.waiting.pop(number)
            return local.result()

        self.jobs[f"job{number}"] = job = SimpleNamespace(
            job_id=lambda: f"job{number}",
            result=result,
            status=lambda: "ERROR" if number in self.failed else "DONE",
        )
        if number in self.sending:
            raise self.sending.pop(number)
        return job

    def assert_each_sent_once(self):
        assert len(self.sent) == len(set(self.sent)) > 0


def test_anything_else_needs_a_limit_that_covers_the_run(run):
    provider, needed = Provider(), run.export()["executions"]
    for limit in None, needed - 1:
        with pytest.raises(BudgetError, match=f"`shot_limit={needed}`"):
            run.execute(provider, shot_limit=limit)
    with pytest.raises(BudgetError):
        run.execute(provider, shot_limit=needed, min_shots=5000)
    assert not provider.jobs
    assert_measured(run.execute(provider, shot_limit=needed))
    run.execute(provider)
    provider.assert_each_sent_once()


def test_a_local_run_goes_on_where_it_stopped(run):
    class Stopping(SamplerV2):
        sent = []

        def run(self, pubs, **options):
            if self.sent and not hasattr(self, "stopped"):
                self.stopped = True
                raise KeyboardInterrupt
            self.sent += [circuit.name for circuit in pubs]
            return super().run(pubs, **options)

    sampler, names = Stopping(), [circuit["name"] for circuit in run.export()["circuits"]]
    with pytest.raises(KeyboardInterrupt):
        run.execute(sampler)
    assert 0 < len(sampler.sent) < len(names)
    assert_measured(Run.open(run.path).execute(sampler))
    assert sorted(sampler.sent) == sorted(names)


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), ConnectionError("no route")])
def test_a_job_is_recorded_before_the_wait_and_found_again(run, fault):
    provider = Provider(waiting={1: fault})
    with pytest.raises((KeyboardInterrupt, UnfinishedError)):
        run.execute(provider, shot_limit=10**6)
    later = pickle.loads(pickle.dumps(run))
    assert later.export()["jobs"][0]["id"] == "job1"
    with pytest.raises(UnfinishedError, match="job1 .*`retrieve`"):
        later.execute(provider, shot_limit=10**6)
    assert_measured(later.execute(provider, retrieve=provider.jobs.get))
    provider.assert_each_sent_once()


def test_a_job_whose_sending_broke_off_is_not_sent_again_unasked(run):
    provider = Provider(sending={0: TimeoutError()})
    with pytest.raises(TimeoutError):
        run.execute(provider, shot_limit=10**6)
    with pytest.raises(UnfinishedError, match="may exist.*`resend_unknown=True`"):
        run.execute(provider, shot_limit=10**6)
    provider.assert_each_sent_once()
    [held] = run.export()["jobs"]
    run.record_job("job0", held["circuits"])
    assert_measured(run.execute(provider, retrieve=provider.jobs.get))
    provider.assert_each_sent_once()


def test_a_failed_job_stops_the_run_and_is_sent_again_on_request(run):
    provider = Provider()
    provider.failed.add(0)
    with pytest.raises(ProviderError, match="job0 failed .*fridge.*`retry_failed=True`"):
        run.execute(provider, shot_limit=10**6)
    assert len(provider.jobs) == 1
    assert_measured(run.execute(provider, shot_limit=10**6, retry_failed=True))


def test_one_process_executes_a_run_at_a_time(run):
    class Meddling(SamplerV2):
        def run(self, pubs, **options):
            with pytest.raises(BusyError):
                Run.open(run.path).execute(SamplerV2())
            return super().run(pubs, **options)

    assert_measured(run.execute(Meddling()))


def test_a_thread_that_reads_the_run_does_not_disturb_its_execution(run):
    with ThreadPoolExecutor(1) as pool:
        execution = pool.submit(run.execute, Provider(), shot_limit=10**6)
        while not execution.done():
            run.describe()
    assert_measured(execution.result())


def test_a_wrappers_job_needs_no_id(run):
    class Wrapper:
        def run(self, pubs, shots):
            return SimpleNamespace(result=SamplerV2(seed=1).run(pubs, shots=shots).result)

    assert_measured(run.execute(Wrapper(), shot_limit=10**6))


def test_the_id_recorded_is_the_back_ends_and_not_its_samplers(run):
    provider = Provider(waiting={0: KeyboardInterrupt()})

    class Remote(BackendV2):
        target, max_circuits, _default_options = AerSimulator().target, None, Options
        run, retrieve_job = staticmethod(provider.run), staticmethod(provider.jobs.get)

    sampler = BackendSamplerV2(backend=Remote())
    with pytest.raises(KeyboardInterrupt):
        run.execute(sampler, shot_limit=10**6)
    assert run.export()["jobs"][0]["id"] == "job0"
    assert_measured(Run.open(run.path).execute(sampler, shot_limit=10**6))
    provider.assert_each_sent_once()


class Quantum(Device):
    """A Braket QPU that takes 100 to 500 shots, and lists its measured qubits backwards."""

    properties = SimpleNamespace(service=SimpleNamespace(shotsRange=(100, 500)))
    type = SimpleNamespace(name="QPU")
    run_batch = None

    def run(self, program, shots):
        assert 100 <= shots <= 500
        result = LocalSimulator().run(program, shots=shots).result()
        backwards = SimpleNamespace(
            measured_qubits=result.measured_qubits[::-1],
            measurement_counts={k[::-1]: n for k, n in result.measurement_counts.items()},
        )
        return SimpleNamespace(id=result.task_metadata.id, result=lambda: backwards)


def test_a_braket_qpu_gets_its_shot_range_and_its_own_qubit_order(run):
    with pytest.raises(BudgetError):
        run.execute(Quantum("Mock", "ONLINE"))
    assert_measured(run.execute(Quantum("Mock", "ONLINE"), shot_limit=10**6))
    assert run.compare()["simulated"] is False


def test_the_programs_runs_open_and_train(tmp_path):
    old = Run.open(FIXTURES / "run-v1.run")
    assert np.array_equal(old.features(), features(old.path))
    assert old.rows()[0] >= old.model.window
    model, series = FIXTURES / "model-v1.json", FIXTURES / "model-v1.series.csv"
    quark("run", model, series, "--backend", "sim", "--shots", 200, "-o", tmp_path / "a.run")
    same = Run.create(tmp_path / "b.run", Model.load(model), series, backend="sim", shots=200)
    assert np.array_equal(same.execute().features(), features(tmp_path / "a.run"))
    assert same.predict(same.fit()).shape == same.predict().shape
    with pytest.raises(ValueError, match="`qubits` does not apply to a run"):
        same.fit(qubits=3)


def test_labelled_windows_train_a_readout_on_their_counts(tmp_path):
    windows = np.random.default_rng(2).normal(size=(60, LADDER.window, LADDER.inputs))
    bare = Model.untrained(windows, qubits=2, depths=1)
    target = bare.features(windows)[:, 0]
    drawn = Model.untrained(windows, target, qubits=2, depths=1)
    run = Run.create(tmp_path / "a.run", drawn, windows, target, backend="sim", shots=9000)
    assert run.execute().fit().report["scores"]["model"]["nmse"] < 0.2
    for name, model in ("b.run", bare), ("c.run", drawn):
        unlabelled = Run.create(tmp_path / name, model, windows[:3], backend="sim").execute()
        assert unlabelled.compare()["consistent"]
        with pytest.raises(ValueError, match="label"):
            unlabelled.fit()


def test_ibm_over_rest_keeps_its_budget(tmp_path, monkeypatch):
    with IBM(json.loads(TOY.read_text())) as server:
        for name, value in {**server.environment, "QUARK_WAIT_SCALE": "0.001"}.items():
            monkeypatch.setenv(name, value)
        run = Run.create(tmp_path / "a.run", LADDER, WINDOWS[:1], backend="ibm:ibm_toy", shots=99)
        estimates = []
        for permission in {}, {"budget": 0.001}, {"confirm": estimates.append}:
            with pytest.raises(BudgetError):
                run.execute(**permission)
        with pytest.raises(ZeroDivisionError):
            run.execute(confirm=lambda estimate: 1 / 0)
        with pytest.raises(ValueError, match="external"):
            run.execute(SamplerV2())
        assert not server.jobs and estimates[0]["estimate"] > 0
        assert run.execute(budget=100).finished and server.jobs


def test_a_recurrent_run_is_chained_and_goes_through_a_runner(tmp_path):
    case = Case(tmp_path, rows=13, window=6)
    model = Model.load(case.model)
    run = Run.create(tmp_path / "a.run", model, case.data, backend="external", shots=400, chain=4)
    assert len(run.export()["circuits"]) == 2
    measured = run.execute(SamplerV2(seed=1)).features()
    assert_within_shot_noise(measured, features(case.model, case.data), 400)
