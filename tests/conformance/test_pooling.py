"""Several runs as one, and forecasts from counts."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from exporting import LADDER, SERIES, plan
from harness import FIXTURES, columns, features, quark, quark_json
from provider_runs import Run
from standins import IBM
from test_external import execute, give

OLD = FIXTURES / "0.2.0"
MODEL, DATA = OLD / "ladder.json", OLD / "series.csv"
HERON = ["--device", "builtin:heron"]


def simulate(path, seed, *options, model=MODEL, data=DATA):
    quark("run", model, data, "--backend", "sim", "--seed", seed, "-o", path, *options)
    return path


def rows_of(folder, start, stop, data=DATA):
    header, *lines = data.read_text().splitlines()
    path = folder / f"{start}-{stop}.csv"
    path.write_text("\n".join([header, *lines[start:stop]]))
    return path


def test_pooled_features_are_those_of_the_summed_counts(tmp_path):
    runs, total = [], {}
    for seed, shots in enumerate((400, 1200, 1600)):
        runs.append(plan(tmp_path, LADDER, "--shots", shots, name=f"{seed}.run"))
        counts = execute(runs[-1], seed=seed)
        if seed == 2:
            counts = dict(zip(counts, total.values(), strict=True))
        give(runs[-1], counts)
        for place, table in enumerate(counts.values() if seed < 2 else ()):
            before = total.get(place, {})
            total[place] = {b: before.get(b, 0) + table.get(b, 0) for b in {*before, *table}}
    errors = [tmp_path / "pooled.csv", tmp_path / "summed.csv"]
    pooled = features(*runs[:2], "--errors", errors[0])
    assert pooled == pytest.approx(features(runs[2], "--errors", errors[1]), abs=1e-12)
    first, second = (pd.read_csv(path).to_numpy()[:, 1:] for path in errors)
    assert np.mean(first**2) == pytest.approx(np.mean(second**2), rel=0.01)


@pytest.mark.parametrize("parts", [((0, 40), (0, 60)), ((0, 40), (28, 60)), ((28, 60), (0, 40))])
def test_windows_are_added_whether_a_file_grew_or_was_cut(tmp_path, parts):
    runs = [
        simulate(
            tmp_path / f"{i}.run",
            i,
            "--last",
            30 + 7 * (stop == 40),
            data=rows_of(tmp_path, start, stop),
        )
        for i, (start, stop) in enumerate(parts)
    ]
    result = quark("predict", MODEL, *runs)
    table, whole = columns(result.stdout), columns(quark("predict", MODEL, DATA).stdout)
    assert "warning" not in result.stderr and "pooled from 2 runs" in result.stderr
    for name in "row", "actual":
        assert np.array_equal(table[name], whole[name], equal_nan=True)
    # A feature has at least 300 shots, so a standard error under 0.058.
    assert np.abs(features(*runs) - features(MODEL, DATA)).max() < 4.5 * 0.058
    comparison = quark_json("compare", *runs)
    assert comparison["consistent"] and comparison["windows"] == (9 if 28 in sum(parts, ()) else 10)


def test_a_fit_knows_the_pooled_shots(tmp_path):
    runs = [simulate(tmp_path / f"{seed}.run", seed) for seed in range(3)]
    summary = quark_json("fit", *runs, "--no-baselines", "--denoising", "eigentasks")
    assert summary["chosen"]["window_shots"] == 1800 and summary["simulated"]
    assert sum(summary["windows"].values()) >= 55 and "3 runs" in summary["source"]


def test_sequences_are_matched_by_their_values(tmp_path):
    model, lines = OLD / "classes.json", (OLD / "rows.csv").read_text().splitlines()
    runs = []
    for seed, part in enumerate((lines[:15], lines[:9:-1])):
        (tmp_path / "rows.csv").write_text("\n".join(part))
        runs.append(
            simulate(
                tmp_path / f"{seed}.run",
                seed,
                "--layout",
                "rows",
                model=model,
                data=tmp_path / "rows.csv",
            )
        )
    predicted = quark("predict", model, *runs).stdout.splitlines()
    labels = [line.split(",")[0] for line in lines[:15] + lines[:14:-1]]
    actual = predicted[0].split(",").index("actual")
    assert [line.split(",")[actual] for line in predicted[1:]] == labels
    comparison = quark_json("compare", *runs)
    assert comparison["windows"] == 5 and comparison["consistent"]


def test_no_shot_is_counted_twice(tmp_path):
    run = simulate(tmp_path / "a.run", 1, "--last", 5)
    alone = quark("features", run, "--errors", "-").stdout
    twins = (
        run,
        shutil.copy(run, tmp_path / "copy.run"),
        simulate(tmp_path / "b.run", 1, "--last", 5),
    )
    for twin in twins:
        result = quark("features", run, twin, "--errors", "-")
        assert result.stdout == alone and "repeats shots" in result.stderr


def test_copies_that_were_resumed_apart_share_their_first_job(tmp_path):
    with IBM() as server:
        run = Run(server, tmp_path, "--no-pilot", qubits=2, last=1, lambdas=(0.1, 0.9), window=3)
        server.inject("submit", lambda serve: server.error(400, "Not now."), skip=1)
        run.start(status=1)
        first = shutil.copy(run.path, tmp_path / "first.run")
        run.resume()
        sample = server.machine.run
        server.machine.run = lambda *job: sample(*job[:3], ("again", job[3]))
        run.quark("resume", first)
        assert (features(first) != run.features()).any()
        assert "repeats shots" in quark("features", first, run.path).stderr


@pytest.mark.parametrize(
    "parts", [((0, 60), (0, 60)), ((0, 30), (0, 60))], ids=["shots", "windows"]
)
def test_runs_that_disagree_draw_a_warning(tmp_path, parts):
    early, late = (rows_of(tmp_path, *part) for part in parts)
    many = ["--window-shots", 20000, "--last", 27]
    first = simulate(tmp_path / "a.run", 1, *many, data=early)
    for name, device in (("b.run", []), ("c.run", HERON)):
        second = simulate(tmp_path / name, 2, *many, *device, data=late)
        assert ("disagree" in quark("features", first, second).stderr) == bool(device)


def test_what_cannot_be_pooled_is_refused_or_pointed_out(tmp_path):
    run = simulate(tmp_path / "a.run", 1)
    other = simulate(tmp_path / "b.run", 2, model=LADDER, data=SERIES)
    assert "other reservoirs" in quark("fit", run, other, status=2).stderr
    assert "not a run" in quark("fit", run, DATA, status=2).stderr
    frame = pd.read_csv(DATA)
    (frame[::-1] * 0.9).to_csv(tmp_path / "other.csv", index=False)
    result = quark("features", run, simulate(tmp_path / "c.run", 2, data=tmp_path / "other.csv"))
    assert "taken to follow" in result.stderr and columns(result.stdout)["row"][-1] == 120
    frame.loc[30, "a"] += 0.01
    frame.to_csv(tmp_path / "other.csv", index=False)
    revised = simulate(tmp_path / "d.run", 2, data=tmp_path / "other.csv")
    assert "at row 31" in quark("features", run, revised, status=2).stderr


def test_a_forecast_from_a_run_is_its_last_windows_predictions(tmp_path):
    data, model = tmp_path / "days.csv", tmp_path / "model.json"
    frame = pd.read_csv(DATA)
    frame.insert(0, "day", pd.date_range("2024-01-01", periods=60))
    frame.to_csv(data, index=False)
    small = ["--qubits", 2, "--reservoirs", 1, "--window", 3, "--quantum", "--no-baselines"]
    quark("fit", data, "--target", "a", "--horizon", 3, "--shots", 200, *small, "-o", model)
    run = simulate(tmp_path / "a.run", 1, model=model, data=data)
    result = quark("forecast", model, run, "--level", 0.8)
    table, predicted = columns(result.stdout), columns(quark("predict", model, run).stdout)
    assert list(table["time"]) == ["2024-03-01", "2024-03-02", "2024-03-03"]
    assert list(table["step"]) == [1, 2, 3] and "counts simulated on sim" in result.stderr
    assert np.array_equal(table["prediction"], predicted["prediction"][-3:])
    errors = np.abs(predicted["prediction"] - predicted["actual"])[:-3]
    assert np.mean(errors <= (table["upper"] - table["prediction"])[0] + 1e-12) >= 0.8
    assert len(columns(quark("forecast", model, run, "--steps", 2).stdout)["step"]) == 2
    assert "reach 3 rows" in quark("forecast", model, run, "--steps", 4, status=2).stderr
    for command in "predict", "forecast":
        assert "simulated" in quark(command, model, data).stderr


def test_a_model_gets_the_mitigation_that_it_was_trained_on(tmp_path):
    run, model = OLD / "finished.run", tmp_path / "model.json"
    quark("fit", run, "--mitigate", "readout", "--quantum", "--no-baselines", "-o", model)
    assert json.loads(model.read_text())["training"]["mitigation"] == "readout"
    for command in "predict", "forecast":
        assert (
            quark(command, model, run).stdout
            == quark(command, model, run, "--mitigate", "readout").stdout
        )
    bare = simulate(tmp_path / "bare.run", 1, "--last", 2)
    for words, arguments in {
        "--mitigate readout": [model, run, "--mitigate", "depth"],
        "--calibrate": [model, bare],
        "--backend sim": [model, DATA, *HERON],
        "does not record which": [OLD / "measured.json", run],
    }.items():
        assert words in quark("predict", *arguments, status=2).stderr


def test_the_shots_that_were_imported_are_the_ones_reported(tmp_path):
    run = tmp_path / "lab.run"
    quark("run", MODEL, DATA, "--backend", "external", "--last", 14, "-o", run)
    give(run, execute(run, shots=lambda entry: 5 * entry["shots"]))
    about = quark_json("inspect", run)
    assert (about["window_shots"], about["planned_window_shots"]) == (3000, 600)
    assert about["executions"] == 14 * 3000
    assert quark_json("fit", run, "--no-baselines")["chosen"]["window_shots"] == 3000
