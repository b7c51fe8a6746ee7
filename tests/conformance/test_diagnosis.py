"""Whether compare names the faults that Aer plants, and what a fitted device then does."""

import json

import numpy as np
import pytest
from harness import features, quark, quark_json, shared
from measuring import TOY, rms
from planting import Fault, fit_real_counts, ladder, planted_run
from standins import IBM

SIZE = ["--last", 12, "--shots", 3000]


def compare(*arguments):
    return quark_json("compare", *arguments)


def words(*arguments, **options):
    result = quark(*arguments, **options)
    return " ".join((result.stdout + result.stderr).split())


def simulate(run, model, series, device, *options):
    quark("run", model, series, "--backend", "sim", "--device", device, "-o", run, *options)
    return run


def with_errors(folder, errors, device=None):
    path = folder / "planted.json"
    path.write_text(json.dumps(json.loads(device.read_text() if device else "{}") | errors))
    return path


@pytest.mark.parametrize(
    "fault",
    [
        Fault("readout", (3,), 0.05),
        Fault("preparation", (1,), 0.05),
        Fault("rotation", (2,), -0.15, "ry"),
        Fault("coupling", (1, 2), 0.21),
        Fault("crosstalk", (0, 2), 0.2),
        Fault("depolarizing", (2, 3), 0.08),
        Fault("relaxation", (0,), 0.05),
        Fault("bit_order", (0, 3), 0.5),
    ],
    ids=lambda fault: fault.kind,
)
def test_a_planted_fault_is_named_first(tmp_path, fault):
    run = planted_run(tmp_path / "a.run", *ladder(tmp_path, 5, 4), [fault], 5, *SIZE, "--probes")
    found = compare(run)["diagnosis"]
    cause = found["causes"][0]
    assert (cause["kind"], tuple(cause["qubits"])) == (fault.kind, fault.qubits)
    assert abs(cause["value"] - fault.value) <= 4 * cause["error"] < abs(fault.value) / 2
    assert 0.7 < cause["share"] <= found["explained"] <= 1
    assert cause["text"] in words("compare", run)


def test_a_change_between_imports_is_drift(tmp_path):
    later = [Fault("coupling", (0, 1), 0.3)]
    found = compare(
        planted_run(tmp_path / "a.run", *ladder(tmp_path, 6, 3), [], 6, *SIZE, later=later)
    )
    cause = found["diagnosis"]["causes"][0]
    assert (cause["kind"], cause["qubits"]) == ("drift", [0, 1])
    assert abs(cause["value"] - 0.3) < 4 * cause["error"]
    assert "in import 2" in cause["text"]
    first, second = (part["rmse"] / part["expected_rmse"] for part in found["by_job"])
    assert first < 1.5 < 2 < second


def test_leakage_is_left_unexplained(tmp_path):
    faults = [Fault("leakage", (1,), 0.1)]
    run = planted_run(tmp_path / "a.run", *ladder(tmp_path, 7, 3), faults, 7, *SIZE, "--probes")
    found = compare(run)["diagnosis"]
    assert found["causes"] == [] and found["explained"] < 0.5
    assert 1 in found["unexplained_qubits"] and "outside the error model" in found["text"]


def test_a_faultless_run_has_no_cause(tmp_path):
    found = compare(planted_run(tmp_path / "a.run", *ladder(tmp_path, 8, 3), [], 8, *SIZE))
    assert found["consistent"] and found["diagnosis"]["causes"] == []
    assert [advice["remedy"] for advice in found["advice"]] == ["shots"]


def test_causes_that_look_alike_are_named_together_until_probes_part_them(tmp_path):
    """With no coupling, a flip before one step only shrinks Z, as an even readout error does."""
    model, series = ladder(tmp_path, 9, 3)
    description = json.loads(model.read_text()) | {"edges": []}
    description["reservoirs"] = [{"zz": [], "z": [1, 2, 3], "x": [0.5, 1, 2]}]
    model.write_text(json.dumps(description))
    faults = [Fault("preparation", (1,), 0.06)]
    found = compare(planted_run(tmp_path / "a.run", model, series, faults, 9, *SIZE))["diagnosis"]
    cause = found["causes"][0]
    assert {"readout", "preparation"} <= {c["kind"] for c in [cause, *cause["alternatives"]]}
    assert "cannot tell it from" in cause["text"]
    plans = [["--dry-run", tmp_path / name, "--backend", "sim", *SIZE] for name in "pq"]
    added = [
        quark_json("run", model, series, *plan, *more)["circuits"]
        for plan, more in zip(plans, [[], ["--probes"]], strict=True)
    ]
    assert found["probes"]["circuits"] == added[1] - added[0]


def test_probes_are_priced_for_a_paid_run(tmp_path):
    """The stand-in is faultless, so compensating errors that it lacks gives it some."""
    model, series = ladder(tmp_path, 21, 1)
    errors = {"qubits": [{"qubit": q, "rz": -0.2} for q in range(32)]}
    plan = ["run", model, series, "--last", 1, "--tiles", 1, "--shots", 20000, "--no-pilot"]
    plan += ["--device", with_errors(tmp_path, {"errors": errors}, TOY), "--compensate"]
    with IBM() as server:
        env = {**server.environment, "QUARK_WAIT_SCALE": "0.0002"}
        plan += ["--backend", server.spec]
        quark(*plan, "--budget", 1000, "-o", tmp_path / "a.run", env=env)
        prices = [
            quark_json(*plan, *more, "--dry-run", tmp_path / str(len(more)), env=env)["estimate"]
            for more in ([], ["--probes"])
        ]
    price = compare(tmp_path / "a.run")["diagnosis"]["probes"]["price"]
    assert price == pytest.approx(prices[1]["value"] - prices[0]["value"])


def test_a_fit_to_a_run_without_a_device_is_simulated_and_compensated(tmp_path):
    model, series = ladder(tmp_path, 10, 3)
    faults = [Fault("coupling", (1, 2), 0.25), Fault("rotation", (0,), 0.12)]
    first, fitted = tmp_path / "a.run", tmp_path / "fitted.json"
    planted_run(first, model, series, faults, 10, "--last", 12, "--shots", 20000, "--probes")
    found = compare(first, "--save-device", fitted)
    assert found["advice"][0]["remedy"] == "compensate"
    assert "--mitigate" not in words("compare", first)
    assert "a.run, imported" in json.loads(fitted.read_text())["errors"]["source"]

    again = simulate(tmp_path / "b.run", model, series, fitted, "--last", 12, "--shots", 20000)
    assert rms(features(again) - features(first)) < 1.5 * np.sqrt(2) * found["expected_rmse"]

    options = ["--stride", 5, "--last", 6, "--shots", 20000, "--device", fitted, "--compensate"]
    second = compare(planted_run(tmp_path / "c.run", model, series, faults, 11, *options))
    assert second["excess_rmse"] < found["excess_rmse"] / 3


def test_offsets_on_every_tile_are_compensated_with_the_same_gates(tmp_path):
    model, series = ladder(tmp_path, 12, 3)
    rng = np.random.default_rng(12)
    pairs = {tuple(sorted(p)) for p in json.loads(TOY.read_text())["configuration"]["coupling_map"]}
    faults = [Fault("rotation", (q,), rng.uniform(0.03, 0.08)) for q in range(32)]
    faults += [Fault("coupling", pair, -rng.uniform(0.03, 0.08)) for pair in sorted(pairs)]
    first, fitted = tmp_path / "a.run", tmp_path / "fitted.json"
    options = ["--shots", 10000, "--last", 16, "--device"]
    planted_run(first, model, series, faults, 12, *options, TOY, "--probes")
    before = compare(first, "--save-device", fitted)
    options = ["--stride", 9, *options, fitted]
    after = compare(
        planted_run(tmp_path / "b.run", model, series, faults, 13, *options, "--compensate")
    )
    assert after["excess_rmse"] < before["excess_rmse"] / 3


def test_compensation_gains_what_is_promised_where_cz_limits_it(tmp_path):
    model, series = ladder(tmp_path, 20, 3, depths=(1, 2))
    description = json.loads(model.read_text())
    description["reservoirs"][0]["zz"] = [0.1, -0.15]
    model.write_text(json.dumps(description))
    links = [{"qubits": pair, "coupling": 0.12} for pair in ([0, 1], [1, 2])]
    device = with_errors(tmp_path, {"links": [[0, 1], [1, 2]], "errors": {"links": links}})
    options = ["--last", 30, "--shots", 20000]
    before = compare(simulate(tmp_path / "a.run", model, series, device, *options))
    after = compare(simulate(tmp_path / "b.run", model, series, device, *options, "--compensate"))
    promised = sum(a["reduction"] for a in before["advice"] if a["remedy"] == "compensate")
    assert promised == pytest.approx(1 - after["rmse"] / before["rmse"], abs=0.15)


def test_placement_avoids_a_bad_link_unless_it_is_compensated(tmp_path):
    model, series = ladder(tmp_path, 14, 2)
    options = ["--last", 3, "--tiles", 1]
    best = compare(simulate(tmp_path / "a.run", model, series, TOY, *options))["by_tile"][0][
        "qubits"
    ]
    device = with_errors(tmp_path, {"errors": {"links": [{"qubits": best, "coupling": 0.3}]}}, TOY)
    for more, stays in ([], False), (["--compensate"], True):
        run = simulate(tmp_path / f"{stays}.run", model, series, device, *options, *more)
        assert (compare(run)["by_tile"][0]["qubits"] == best) == stays


def test_a_bad_tile_is_advised_against_and_its_readout_stands_beside_the_calibration(tmp_path):
    model, series = ladder(tmp_path, 15, 3)
    options = ["--last", 60, "--shots", 3000, "--device", TOY, "--tiles", 4]
    plain = compare(simulate(tmp_path / "a.run", model, series, TOY, *options[:4], *options[6:]))
    qubit = plain["by_tile"][2]["qubits"][1]
    faults = [Fault("readout", (qubit,), 0.15)]
    found = compare(planted_run(tmp_path / "b.run", model, series, faults, 15, *options))
    assert {"tiles", "calibrate"} <= {advice["remedy"] for advice in found["advice"]}
    rates = next(r for r in found["diagnosis"]["readout"] if r["qubit"] == qubit)
    assert rates["measured"] == pytest.approx([0.15, 0.15], abs=4 * max(rates["error"]))
    assert max(rates["calibrated"]) < 0.1


def test_advised_mitigation_gains_what_it_promises(tmp_path):
    run = simulate(
        tmp_path / "a.run", *ladder(tmp_path, 16, 3), TOY, "--last", 40, "--shots", 50000
    )
    found = compare(run)
    advice = next(a for a in found["advice"] if a["remedy"] == "mitigate")
    mended = compare(run, "--mitigate", advice["text"].split()[1])
    assert mended["rmse"] == pytest.approx(found["rmse"] * (1 - advice["reduction"]))


@pytest.mark.parametrize("options", [["--memory", "recurrent"], ["--qubits", 30]], ids=str)
def test_long_and_wide_circuits_are_diagnosed_by_their_light_cones(tmp_path, options):
    series, model = ladder(tmp_path, 17, rows=60)[1], tmp_path / "fitted.json"
    quark("fit", series, *options, "--encoding", "random", "--window", 4, "--test", 0, "-o", model)

    errors = {"qubits": [{"qubit": 2, "readout": [0.0, 0.2]}]}
    device = with_errors(tmp_path, {"qubits": 30, "errors": errors})
    run = simulate(tmp_path / "a.run", model, series, device, "--shots", 2000, "--calibrate")
    cause = compare(run)["diagnosis"]["causes"][0]
    assert (cause["kind"], cause["qubits"]) == ("readout", [2])
    assert abs(cause["value"] - 0.2) < 4 * cause["error"]


def test_the_use_of_a_fit_is_checked(tmp_path):
    model, series = ladder(tmp_path, 18, 2)
    plan = ["run", model, series, "--backend", "sim", "--last", 2, "--dry-run", tmp_path / "plan"]
    assert "holds coherent errors" in words(*plan, "--device", TOY, "--compensate", status=2)
    errors = {
        "date": "2020-01-02T03:04:05Z",
        "device": "ibm_other",
        "qubits": [{"qubit": 0, "rx": 1}],
    }
    said = words(*plan, "--device", with_errors(tmp_path, {"errors": errors}, TOY))
    assert "days old" in said and "fitted to ibm_other" in said
    run = simulate(tmp_path / "a.run", model, series, TOY, "--last", 2)
    assert "is an input" in words("compare", run, "--save-device", run, status=2)
    assert "second run" in words(
        "compare", run, run, "--save-device", tmp_path / "d.json", status=2
    )


def test_runs_that_share_their_random_numbers_are_not_consistent(tmp_path):
    model, series = ladder(tmp_path, 19, 3)
    runs = [
        simulate(tmp_path / f"{i}.run", model, series, TOY, "--last", 60, "--seed", i // 2)
        for i in range(3)
    ]
    same = compare(*runs[:2])
    assert not same["consistent"] and "share their random numbers" in same["verdict"]
    assert compare(runs[0], runs[2])["consistent"]


def test_only_windows_that_trained_the_model_are_said_to_flatter_it(tmp_path):
    model, other = tmp_path / "fitted.json", tmp_path / "other"
    other.mkdir()
    own, foreign = (ladder(folder, len(folder.name), rows=80)[1] for folder in (tmp_path, other))
    quark("fit", own, "--paper", "--window", 3, "-o", model)
    for series in own, foreign:
        run = series.with_suffix(".run")
        quark("run", model, series, "--backend", "sim", "--shots", 20, "-o", run)
        assert ("seen them" in (compare(run)["scores"]["note"] or "")) == (series == own)


def test_real_counts_are_more_likely_than_under_uniform_rates():
    found = fit_real_counts(shared("data/hardware"))
    assert found["gain"] > 0
    assert set(found["causes"][0]["qubits"]) == {0}
