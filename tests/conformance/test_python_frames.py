"""Frames are read as their files are, and sequences in the layouts of aeon and sktime."""

import pickle

import frames
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from quark_qrc import (
    InputError,
    Model,
    QuarkClassifier,
    QuarkFeatures,
    QuarkForecaster,
    QuarkWarning,
)
from reading import CASES

pytestmark = [
    pytest.mark.filterwarnings("error::quark_qrc.QuarkWarning"),
    pytest.mark.filterwarnings("ignore:the (model leaves out|future of the inputs)"),
]
SMALL = {"qubits": 2, "reservoirs": 1, "no_baselines": True}
LIBRARIES = {
    "pandas": lambda frame: frame,
    "arrow in pandas": lambda frame: pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype),
    "nullable": lambda frame: frame.convert_dtypes(),
    "polars": pl.from_pandas,
    "lazy": lambda frame: pl.from_pandas(frame).lazy(),
    "pyarrow": pa.table,
    "batch": pa.RecordBatch.from_pandas,
}
SALES = frames.arrow_index().to_numpy()
DAYS = pd.date_range("2024-01-01", periods=103, name="date")
PARIS, NANOSECONDS = DAYS.tz_localize("dateutil/Europe/Paris"), DAYS.as_unit("ns").asi8


def forecast(series, **options):
    forecaster = QuarkForecaster(window=4, **SMALL, **options).fit(series)
    return pickle.loads(pickle.dumps(forecaster)).forecast(3)


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_frame_gives_what_its_file_gives(library, tmp_path):
    frame = pd.DataFrame({"date": DAYS[:100], "sales": SALES, "open": np.arange(100) % 3 > 0})
    frame = frame.assign(note="a,b", row=range(100)).drop(40)[::-1].reset_index(drop=True)
    frame.loc[20, "sales"] = None
    frame.to_csv(tmp_path / "sales.csv", index=False)
    found = []
    for series in tmp_path / "sales.csv", LIBRARIES[library](frame):
        with pytest.warns(QuarkWarning) as said:
            found.append(forecast(series))
        assert any("1 gap" in str(each.message) for each in said)
    assert np.array_equal(*found)
    pd.testing.assert_index_equal(found[1].index, DAYS[100:], exact=False)


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_frames_of_numbers_get_a_files_checks(library):
    found = forecast(LIBRARIES[library](frames.newest_first()), target="output")
    assert found.prediction.to_dict() == pytest.approx({2024: 260, 2025: 262, 2026: 264}, abs=1)
    with pytest.raises(InputError, match="`select` store=12"):
        forecast(LIBRARIES[library](frames.interleaved_ids()), target="sales")
    store = forecast(LIBRARIES[library](frames.interleaved_ids()), select={"store": 17})
    assert store.prediction.to_numpy() == pytest.approx(900, abs=5)


def test_a_named_index_of_numbers_is_the_time_and_never_an_input():
    series = frames.newest_first().set_index("year")
    assert forecast(series).prediction.to_dict() == pytest.approx(
        {2024: 260, 2025: 262, 2026: 264}, abs=1
    )
    labelled = pd.Series(SALES, pd.Index(np.arange(100) * 37 % 101, name="ticket"), name="sales")
    assert Model.fit(labelled, window=4, **SMALL).describe()["inputs"] == ["sales"]


@pytest.mark.parametrize("library", ["pandas", "arrow in pandas", "polars", "pyarrow"])
@pytest.mark.parametrize(
    "times",
    [
        pd.date_range(end="2024-04-01", periods=103, tz="Europe/Berlin"),
        pd.date_range(end="2024-10-27 03:00", periods=103, freq="h", tz="Europe/Berlin"),
        pd.date_range("2024", periods=103, freq="250ms"),
        pd.to_timedelta(10 * np.arange(103), unit="s"),
        pd.to_timedelta(5 * np.arange(103), unit="ms"),
    ],
    ids=["days", "hours", "fractions", "seconds", "milliseconds"],
)
def test_a_column_of_times_is_continued(library, times):
    found = forecast(LIBRARIES[library](pd.DataFrame({"level": SALES, "when": times[:100]})))
    assert list(found.index) == list(times[100:]) and found.index.name == "when"


@pytest.mark.parametrize(
    "series, following",
    [
        (frames.long_periods(), pd.PeriodIndex(["2024-01", "2024-03", "2024-05"], freq="M")),
        (
            frames.long_periods("15min", "min"),
            pd.period_range("2014-01-01 15:00", periods=31, freq="min")[::15],
        ),
        (frames.long_periods("W", "D"), pd.period_range("2015-03-01", periods=15, freq="D")[::7]),
        (frames.long_periods("YS", "Y"), pd.period_range("2074", periods=3, freq="Y")),
        (frames.arrow_index(), DAYS[100:]),
        (pd.Series(SALES, DAYS[:100].date), DAYS[100:]),
        (pl.DataFrame({"date": list(DAYS[:100].date), "sales": SALES}), DAYS[100:]),
        (pd.Series(SALES, PARIS[:100]), PARIS[100:]),
        (pa.table({"timestamp": NANOSECONDS[:100], "sales": SALES}), NANOSECONDS[100:]),
        (pl.Series(SALES), range(100, 103)),
        (pa.array(SALES), range(100, 103)),
        (frames.timedelta_column(), pd.to_timedelta([1000, 1010, 1020], unit="s")),
    ],
)
def test_an_index_is_continued(series, following):
    assert list(forecast(series).index) == list(following)


def test_a_bad_cell_is_named_by_its_row():
    cells = [*map(str, SALES[:50]), "?3", *map(str, SALES[51:])]
    with pytest.warns(QuarkWarning) as said:
        Model.fit(pl.DataFrame({"sales": cells}), window=4, **SMALL)
    assert '"?3" on row 51' in str(said[0].message)


def test_a_frame_may_be_a_data_set():
    wide = pd.read_csv(CASES / "rows-label-last.csv")
    long = wide.reset_index(names="id").melt(["id", "label"], var_name="step")
    long["step"] = long.step.str[1:].astype(int)
    expected = Model.fit(CASES / "rows-label-last.csv", layout="rows", **SMALL)
    scores = expected.predict_table(wide.to_numpy()[:, :20]).starting("score_")
    for frame, options in (wide, {"layout": "rows"}), (pl.from_pandas(long), {"id": "id"}):
        model = Model.fit(frame, **options, **SMALL)
        assert np.array_equal(model.predict_table(frame, **options).starting("score_"), scores)


@pytest.mark.parametrize("keyword", ["charset", "encoding"])
def test_a_files_character_set_is_a_keyword(tmp_path, keyword):
    (tmp_path / "a.csv").write_bytes("\n".join(["ток", *map(str, SALES)]).encode("cp1251"))
    model = Model.fit(tmp_path / "a.csv", window=4, **SMALL, **{keyword: "cp1251"})
    assert model.describe()["target"] == "ток"


def panel(X):
    cases = {f"case {i}": pd.DataFrame(x.T, columns=["a", "b"])[::-1] for i, x in enumerate(X)}
    return pd.concat(cases)


def nested(X):
    return pd.DataFrame({name: [pd.Series(x[c]) for x in X] for c, name in enumerate("ab")})


@pytest.mark.parametrize(
    "arrange, layout",
    [
        (list, None),
        (nested, None),
        (panel, None),
        (
            lambda X: pl.DataFrame(
                {name: [x[c].tolist() for x in X] for c, name in enumerate("ab")}
            ),
            None,
        ),
        (
            lambda X: np.stack([np.c_[x, np.full((2, 39 - x.shape[1]), np.nan)] for x in X]),
            "channels-first",
        ),
    ],
    ids=["aeon's list", "nested", "multi-index", "lists in polars", "array"],
)
def test_every_layout_gives_the_same_scores(arrange, layout):
    X, y = frames.unequal_lengths()
    expected = QuarkClassifier(**SMALL).fit([x.T for x in X], y).decision_function([x.T for x in X])
    classifier = QuarkClassifier(layout=layout, **SMALL).fit(arrange(X), y)
    assert classifier.model_.inputs == 2 and classifier.score(arrange(X), y) > 0.9
    # One sample alone does not show which of its axes is the time.
    for part in slice(None), slice(3, 4):
        assert classifier.decision_function(arrange(X[part])) == pytest.approx(expected[part])


def test_an_array_that_looks_channels_first_is_named_as_such():
    X, y = frames.channels_first()
    with pytest.warns(QuarkWarning, match="3 rows of 48 inputs.*channels-first"):
        QuarkFeatures(qubits=2).fit(X)
    model = Model.fit(X, y, layout="channels-first", **SMALL)
    assert (model.inputs, model.describe()["length"]) == (3, 48)
    assert np.array_equal(
        model.predict(X, layout="channels-first"), model.predict(X.swapaxes(1, 2))
    )
    assert Model.fit(*frames.nested_frame(), **SMALL).describe()["inputs"] == ["dim_0", "dim_1"]
