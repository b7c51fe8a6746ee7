"""The built-in devices: their topology, their label, and that they never place a paid run."""

import json

import pytest
from harness import GOLDEN, quark, quark_json, shared
from measuring import Bench

LABEL = "not a real calibration"
INPUTS = [GOLDEN / "star.model.json", GOLDEN / "star.series.csv"]
PROVIDERS = [("ibm:ibm_kingston", "builtin:heron"), ("ionq:qpu.forte-1", "builtin:forte")]


def test_heron_has_kingstons_topology(tmp_path):
    real = json.loads(shared("providers/ibm/kingston.device.json").read_text())["configuration"]
    quark("backends", "builtin:heron", "--save", tmp_path / "heron.json")
    ours = json.loads((tmp_path / "heron.json").read_text())["configuration"]
    assert sorted(ours["coupling_map"]) == sorted(real["coupling_map"])
    assert ours["coords"] == real["coords"]


@pytest.mark.parametrize(
    ("spec", "qubits", "gate", "readout"),
    [("builtin:heron", 156, 0.002, 0.01), ("builtin:forte", 36, 0.004, 0.005)],
)
def test_errors_are_the_documented_ones(spec, qubits, gate, readout):
    (device,) = quark_json("backends", spec)["backends"]
    assert device["usable_qubits"] == qubits and device["calibrated"] is None
    assert device["two_qubit_error"] == pytest.approx(gate, rel=0.2)
    assert device["readout_error"] == pytest.approx(readout, rel=0.2)


@pytest.mark.parametrize(("backend", "spec"), PROVIDERS)
def test_every_output_says_that_it_is_not_real(tmp_path, backend, spec):
    run, page = tmp_path / "x.run", tmp_path / "x.html"
    options = ["--last", 2, "--shots", 50, "--device", spec]
    dry = ["run", *INPUTS, *options, "--backend", backend, "--dry-run", tmp_path / "dry"]
    assert LABEL in quark(*dry).stdout
    assert LABEL in quark("run", *INPUTS, *options, "--backend", "sim", "-o", run).stdout
    assert LABEL in quark("compare", run, "--report", page).stdout
    assert LABEL in page.read_text()
    assert LABEL in quark_json("compare", run)["provenance"]["device"]
    assert LABEL in quark("qasm", *INPUTS, "--depth", 1, "--device", spec).stdout


@pytest.mark.parametrize(("backend", "spec"), PROVIDERS)
def test_a_paid_run_refuses_it_even_from_a_file(tmp_path, backend, spec):
    quark("backends", spec, "--save", tmp_path / "saved.json")
    for device in spec, tmp_path / "saved.json":
        options = ["--backend", backend, "--device", device, "--budget", 1000]
        result = quark("run", *INPUTS, *options, "-o", tmp_path / "x.run", status=2)
        assert LABEL in result.stderr and "leave out --device" in result.stderr
        assert not (tmp_path / "x.run").exists()


def test_an_unknown_name_lists_the_known_ones():
    result = quark("features", *INPUTS, "--device", "builtin:eagle", status=2)
    assert "builtin:heron and builtin:forte" in result.stderr


def test_deep_circuits_take_fewer_tiles_on_ions(tmp_path):
    """A step of a line of 5 takes 4.5 ms, so 7 tiles of 24 steps would last 0.77 s of T2's 1 s."""
    bench = Bench(tmp_path, qubits=5, window=24, lambdas=(1,))
    options = ["--backend", "ionq:qpu.forte-1", "--device", "builtin:forte", "--shots", 900]
    command = ["run", *bench.windows(2), *options, "--dry-run"]
    assert quark_json(*command, tmp_path / "limited")["tiles"] == 1
    forced = quark(*command, tmp_path / "forced", "--tiles", 7, "--json")
    assert json.loads(forced.stdout)["tiles"] == 7
    assert "over a tenth of T2" in forced.stderr
