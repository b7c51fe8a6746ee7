"""The Python package against the program: the same files, numbers and refusals."""

import inspect
import json
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import pandas as pd
import pytest
import quark_qrc
from harness import FIXTURES, GOLDEN, columns, features, quark, quark_json
from quark_qrc import Model, QuarkForecaster, QuarkWarning, _options
from quark_qrc._library import ffi, lib

MODEL, SERIES = FIXTURES / "model-v1.json", FIXTURES / "model-v1.series.csv"
SMALL = {"qubits": 2, "reservoirs": 1, "window": 3}


@pytest.fixture(scope="module")
def model():
    return Model.load(MODEL)


@pytest.fixture(scope="module")
def wave():
    return quark_qrc.generate("mackey-glass", rows=150).values[:, 0]


def test_a_model_gives_the_programs_numbers(model):
    assert np.array_equal(model.features(SERIES), features(MODEL, SERIES))
    sampled = model.features(SERIES, shots=50, measure="shadows", random_state=3, last=4)
    flags = "--shots 50 --measure shadows --seed 3 --last 4".split()
    assert np.array_equal(sampled, features(MODEL, SERIES, *flags))
    printed = columns(quark("predict", MODEL, SERIES).stdout)
    assert np.array_equal(model.predict(SERIES), printed["prediction"])
    assert model.feature_names == list(columns(quark("features", MODEL, SERIES).stdout))[1:]
    assert model.qasm(SERIES, reservoir=0) == quark("qasm", MODEL, SERIES).stdout
    assert dict(model.describe()) == quark_json("inspect", MODEL)


def test_a_fit_writes_the_programs_file(wave, tmp_path):
    np.save(tmp_path / "wave.npy", wave)
    flags = "--qubits 2 --reservoirs 2 --window 3 --lambda 0.3,0.8 --shots 99 --seed 5".split()
    quark("fit", tmp_path / "wave.npy", *flags, "-o", tmp_path / "program.json")
    options = SMALL | {"reservoirs": 2, "lambdas": np.array([0.3, 0.8]), "shots": np.int32(99)}
    fitted = Model.fit(wave, random_state=5, **options)
    fitted.save(tmp_path / "python.json")
    assert (tmp_path / "python.json").read_text() == (tmp_path / "program.json").read_text()
    copy = pickle.loads(pickle.dumps(fitted))
    assert np.array_equal(copy.predict(wave), fitted.predict(wave))
    assert copy.report == fitted.report and "<svg" in copy.report.html


def test_a_forecasts_figures_are_the_programs_also_after_pickling(model, tmp_path):
    quark("forecast", MODEL, SERIES, "--steps", 5, "--figures", tmp_path / "program")
    report = model.forecast(SERIES, 5).report
    pickle.loads(pickle.dumps(report)).save_figures(tmp_path / "python")
    assert sorted(report.figures) == ["forecast-interval.csv", "forecast-interval.svg"]
    for name in report.figures:
        assert (tmp_path / "python" / name).read_text() == (tmp_path / "program" / name).read_text()
    with pytest.raises(quark_qrc.InputError, match="no figures"):
        model.describe().save_figures(tmp_path)


def test_windows_are_read_as_the_series_that_they_were_cut_from(model):
    frame = pd.read_csv(SERIES)
    names = json.loads(MODEL.read_text())["columns"]["inputs"]
    values = frame[names].to_numpy()
    windows = np.stack([values[i : i + model.window] for i in range(5)])
    expected = model.features(SERIES, stride=1)[:5]
    assert np.array_equal(model.features(windows), expected)
    assert np.array_equal(model.features(windows.tolist()), expected)
    assert np.array_equal(model.features(np.asfortranarray(windows)[::-2]), expected[::-2])
    assert np.array_equal(model.features(frame[frame.columns[::-1]], stride=1)[:5], expected)


def test_a_ladder_of_the_least_form_loads():
    ladder = Model.load(GOLDEN / "ladder.model.json")
    windows = np.random.default_rng(0).normal(size=(3, ladder.window, ladder.inputs))
    assert ladder.feature_names[0] == "r0_d1_X0"
    assert ladder.features(windows).shape == (3, len(ladder.feature_names))


@pytest.mark.parametrize(
    "options, kind, words",
    [
        ({"qubits": 1001}, quark_qrc.LimitError, "`qubits` is 1001"),
        (
            {"max_norm": 1, "ridge": 1},
            ValueError,
            "`max_norm` decides the ridge; give it or `ridge`",
        ),
        ({"lambdas": 2}, ValueError, "`lambdas` is 2"),
        ({"qubits": 0}, ValueError, "`qubits` is 0"),
        ({"window": -1}, ValueError, "`window` is -1"),
        ({"window": 2.5}, ValueError, "`window` is 2.5"),
        ({"gain": float("nan")}, ValueError, "`gain` is nan"),
        ({"measure": "shadow"}, ValueError, "'planned', 'shadows'"),
        ({"paper": "no"}, ValueError, "`paper` is 'no'"),
        ({"seed": 1}, TypeError, "did you mean `random_state`"),
        ({"target": "a --last b"}, ValueError, '"a --last b"'),
        ({"target": "a\0b"}, ValueError, "NUL"),
        ({"shots": 9, "device": "my --last file"}, FileNotFoundError, "my --last file"),
    ],
)
def test_a_refusal_is_an_exception_that_names_the_keyword(wave, options, kind, words):
    with pytest.raises(kind) as caught:
        Model.fit(wave, **options)
    assert words in str(caught.value)
    assert "--" not in str(caught.value).replace(words, "")


@pytest.mark.parametrize("data", [[], ["a", "b"], [1j, 2], [1, np.inf], np.zeros((2, 2, 2, 2))])
def test_bad_arrays_are_refused(model, data):
    with pytest.raises(quark_qrc.InputError):
        model.features(data)


def test_a_warning_is_a_warning_at_the_callers_line(model, capfd):
    with pytest.warns(QuarkWarning, match="without `shots` the features are exact") as caught:
        model.features(SERIES, circuits=3)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(), pytest.raises(QuarkWarning):
        warnings.simplefilter("error")
        model.features(SERIES, circuits=3)
    assert capfd.readouterr() == ("", "")


def test_progress_shows_on_request(wave, capsys):
    Model.fit(wave, progress=True, **SMALL)
    assert "%|" in capsys.readouterr().err


def test_a_report_keeps_users_text_as_text(wave):
    report = Model.fit(pd.Series(wave, name='<b>"x'), **SMALL).report
    assert '<b>"x' in repr(report) and "<b>" not in report._repr_html_()
    assert report._repr_html_().startswith("<iframe sandbox")


def test_a_reports_predictions_outlive_the_librarys_summary(wave):
    held_out = Model.fit(wave, **SMALL).report.predictions
    Model.fit(-wave, **SMALL)
    np.testing.assert_allclose(held_out["actual"], wave[-len(held_out) :])
    assert held_out.values.flags.owndata


def test_every_function_refuses_null_arguments():
    functions = [getattr(lib, name) for name in dir(lib) if name.startswith("quark_")]
    assert len(functions) == len((FIXTURES / "symbols.txt").read_text().split())
    for function in functions:
        kind = ffi.typeof(function)
        nothing = [ffi.cast(argument, 0) for argument in kind.args]
        result = function(*nothing)
        assert kind.result.cname != "quark_status" or result == lib.QUARK_ERROR_INPUT, function


def test_every_option_of_a_fit_is_a_parameter_of_an_estimator():
    estimators = quark_qrc.QuarkRegressor, QuarkForecaster
    parameters = {name for each in estimators for name in inspect.signature(each).parameters}
    assert _options.fields("fit").keys() - parameters == {"task", "test_data", "transform"}


def test_ctrl_c_stops_a_fit_that_leaves_the_gil_free():
    """The signal comes from a Python thread, which runs only if the GIL is released."""
    series = quark_qrc.generate("mackey-glass", rows=20000).values
    start = time.process_time()

    def interrupt():
        while time.process_time() < start + 0.5:
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        Model.fit(series, qubits=9, threads=1)
    signal.signal(signal.SIGINT, before)
    assert time.process_time() - start < 0.5 + 1


def test_a_forked_child_works_after_threads():
    script = f"""
import multiprocessing, numpy, quark_qrc
model = quark_qrc.Model.load({str(MODEL)!r})
windows = numpy.random.default_rng(0).normal(size=(2000, model.window, model.inputs))
def total(_):
    return model.features(windows, threads=2).sum()
before = total(0)
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map_async(total, range(2)).get(60) == [before] * 2
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)


def continued(make):
    return make(150), make(153)[150:]


@pytest.mark.parametrize(
    "index, following",
    [
        continued(lambda n: pd.date_range("2001-01-31", periods=n, freq="ME", name="month")),
        continued(lambda n: pd.date_range("2024-01-02", periods=n, freq="B")),
        continued(lambda n: pd.date_range("2024-03-24 20:00", periods=n, freq="h", tz="CET")),
        continued(lambda n: pd.date_range("2023-11-02", periods=n, freq="D", tz="CET")),
        continued(lambda n: pd.period_range("1980Q2", periods=n, freq="Q")),
        continued(lambda n: pd.timedelta_range("1s", periods=n, freq="2s")),
        continued(lambda n: pd.Index(1700 + 2 * np.arange(n), name="year")),
        continued(pd.RangeIndex),
        continued(lambda n: pd.date_range("2020-01-01", periods=n, name="day").astype(str)),
        continued(lambda n: pd.date_range("2020-01-01", periods=n + 1).delete(40)),
        continued(lambda n: pd.date_range("2023-11-01", periods=n + 1, tz="CET").delete(40)),
    ],
)
def test_a_forecast_continues_the_index(wave, index, following):
    forecaster = QuarkForecaster(no_baselines=True, **SMALL)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QuarkWarning)
        frame = forecaster.fit(pd.Series(wave, index=index)).forecast(3, level=0.5)
    assert list(frame.columns) == ["prediction", "lower", "upper"]
    pd.testing.assert_index_equal(frame.index, following, exact=False)
    assert (frame.lower < frame.upper).all()


def test_a_number_is_a_frames_label_before_it_is_a_place(wave):
    frame = pd.DataFrame(np.outer(np.arange(150), [-1, 1]) + wave[:, None] / 100)
    with pytest.warns(QuarkWarning, match="leaves out the quantum features"):
        ramp = QuarkForecaster(target=1, **SMALL).fit(frame)
    assert ramp.forecast(1).prediction.iloc[0] == pytest.approx(150, abs=0.1)


def test_a_forecaster_agrees_with_the_program_on_the_frames_file(wave, tmp_path):
    index = pd.date_range("2001-01-01", periods=150, freq="MS", name="month")
    frame = pd.DataFrame({"other": np.cos(np.arange(150)), "sales": wave}, index=index)
    frame.to_csv(tmp_path / "sales.csv")
    flags = "--qubits 2 --reservoirs 1 --window 3 --target sales --quantum".split()
    quark("fit", tmp_path / "sales.csv", *flags, "-o", tmp_path / "m.json")
    printed = quark("forecast", tmp_path / "m.json", tmp_path / "sales.csv", "--steps", 4).stdout
    forecaster = QuarkForecaster(target="sales", quantum=True, **SMALL).fit(frame[::-1])
    result = pickle.loads(pickle.dumps(forecaster)).forecast(4)
    for name in result.columns:
        assert np.array_equal(result[name], columns(printed)[name])


MONTHS = pd.date_range("2001-01-01", periods=152, freq="MS", name="month")


def forecast(series, **options):
    return (
        QuarkForecaster(no_baselines=True, quantum=True, **SMALL, **options).fit(series).forecast(2)
    )


@pytest.mark.parametrize("index", [MONTHS, MONTHS.to_period(), pd.RangeIndex(152)])
def test_a_forecast_is_dated_from_the_last_known_target(wave, index):
    frame = pd.DataFrame({"other": np.cos(np.arange(152)), "y": [*wave, np.nan, np.nan]}, index)
    assert list(forecast(frame, target=2).index) == list(index[150:])


@pytest.mark.parametrize("keys", [None, "month", ["shop", "month"]])
def test_one_series_is_selected_from_a_long_frame(wave, keys):
    short, long = pd.Series(wave[:100], MONTHS[:100]), pd.Series(wave + 9, MONTHS[:150])
    frame = pd.concat({"a": short, "b": long}, names=["shop"]).rename("y").reset_index()
    selected = forecast(frame.set_index(keys) if keys else frame, select={"shop": "a"})
    pd.testing.assert_frame_equal(selected, forecast(short), check_freq=False)


def test_gaps_in_an_index_of_numbers_give_a_warning(wave):
    with pytest.warns(QuarkWarning, match="even steps"):
        assert list(forecast(pd.Series(wave).drop(40)).index) == [150, 151]


def test_a_step_is_a_path_text_or_a_qiskit_circuit(tmp_path, wave):
    from qiskit import qasm3
    from qiskit.circuit.library import real_amplitudes, z_feature_map

    circuit = z_feature_map(2, reps=1).compose(real_amplitudes(2, reps=1))
    (tmp_path / "mine.qasm").write_text(qasm3.dumps(circuit))
    windows = np.lib.stride_tricks.sliding_window_view(wave, 3)
    first, *others = (
        Model.untrained(windows, step=step).features(windows)
        for step in (circuit, qasm3.dumps(circuit), tmp_path / "mine.qasm")
    )
    assert first.std(axis=0).max() > 0.01 and all(np.array_equal(first, each) for each in others)
    with pytest.raises(quark_qrc.InputError, match="a Qiskit circuit"):
        Model.untrained(windows, step=[1, 2])
