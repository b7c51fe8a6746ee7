"""The estimators, with scikit-learn as the judge."""

import pickle

import numpy as np
import pandas as pd
import pytest
from harness import columns, quark
from quark_qrc import QuarkClassifier, QuarkFeatures, QuarkRegressor
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

SMALL = {"qubits": 3, "reservoirs": 1}


def examples(count, seed):
    """A target that no linear model of the window can follow."""
    X = np.random.default_rng(seed).uniform(-1, 1, size=(count, 4))
    return X, X[:, -1] * X[:, -2]


X, Y = examples(150, 0)
X_NEW, Y_NEW = examples(60, 1)


@parametrize_with_checks([QuarkFeatures(), QuarkRegressor(), QuarkClassifier()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("budget", [{}, {"shots": 200}, {"window_shots": 600}])
def test_a_prediction_does_not_depend_on_the_batch(budget):
    regressor = QuarkRegressor(random_state=1, **SMALL, **budget).fit(X, Y)
    whole = regressor.predict(X_NEW)
    order = np.random.default_rng(2).permutation(len(X_NEW))[:20]
    np.testing.assert_allclose(regressor.predict(X_NEW[order]), whole[order], atol=1e-9)
    np.testing.assert_allclose(regressor.predict(X_NEW[7:8]), whole[7:8], atol=1e-9)
    assert np.array_equal(pickle.loads(pickle.dumps(regressor)).predict(X_NEW), whole)
    assert np.allclose(regressor.model_.predict(X_NEW), whole) == (not budget)
    assert regressor.score(X_NEW, Y_NEW) > 0.3 > Ridge().fit(X, Y).score(X_NEW, Y_NEW)


def test_a_linear_target_is_still_predicted_from_the_quantum_features():
    target = X @ [1, 2, 3, 4]
    few, many = (QuarkRegressor(shots=n, **SMALL).fit(X, target) for n in (5, 5000))
    assert few.score(X_NEW, X_NEW @ [1, 2, 3, 4]) < many.score(X_NEW, X_NEW @ [1, 2, 3, 4]) < 1


def test_every_kind_of_array_gives_the_same_features():
    single = X.astype(np.float32)
    expected = QuarkFeatures(**SMALL).fit_transform(single.astype(float))
    strided = np.repeat(single, 2, axis=1)[:, ::2]
    for data in single, single.tolist(), strided, pd.DataFrame(single), single[:, :, None]:
        assert np.array_equal(QuarkFeatures(**SMALL).fit_transform(data), expected)
    assert expected.std(axis=0).max() > 0.1 and np.abs(expected).max() <= 1
    frame = QuarkFeatures(**SMALL).set_output(transform="pandas").fit_transform(X)
    assert frame.columns[0] == "r0_X0"


def test_pipelines_and_a_parallel_search():
    features = make_pipeline(QuarkFeatures(qubits=4), StandardScaler(), Ridge()).fit(X, Y)
    assert features.score(X_NEW, Y_NEW) > 0.5
    pipeline = make_pipeline(StandardScaler(), clone(QuarkRegressor(reservoirs=1, qubits=3)))
    grid = {"quarkregressor__shots": [2, 20000]}
    search = GridSearchCV(pipeline, grid, cv=2, n_jobs=2, error_score="raise").fit(X, Y)
    assert search.best_params_ == {"quarkregressor__shots": 20000}


def test_several_targets_and_inputs():
    windows, targets = np.stack([X, X[:, ::-1] ** 2], axis=2), np.column_stack([Y, -3 * Y])
    predicted = QuarkRegressor(**SMALL).fit(windows, targets).predict(windows)
    np.testing.assert_allclose(predicted[:, 1], -3 * predicted[:, 0], atol=1e-6)
    assert np.corrcoef(predicted[:, 0], Y)[0, 1] > 0.7


def test_sequences_of_any_length_keep_their_labels_and_open_in_the_program(tmp_path):
    rng = np.random.default_rng(3)
    labels = np.array(["slow", "fast", "10"] * 12)
    rates = {"slow": 3, "fast": 14, "10": 8}
    sequences = [np.sin(np.linspace(0, rates[label], rng.integers(20, 30))) for label in labels]
    classifier = QuarkClassifier(**SMALL).fit(sequences[:24], labels[:24])
    assert list(classifier.predict(sequences[24:])) == list(labels[24:])

    regressor = QuarkRegressor(**SMALL).fit(X, Y)
    regressor.model_.save(tmp_path / "m.json")
    np.save(tmp_path / "x.npy", X_NEW[:, :, None])
    printed = columns(quark("predict", tmp_path / "m.json", tmp_path / "x.npy").stdout)
    assert np.array_equal(printed["prediction"], regressor.predict(X_NEW))


@pytest.mark.parametrize("names", [["up", "down"], [True, False], ["10", "9"], ["1", "01"]])
def test_a_classifiers_model_knows_the_classes_by_name(names):
    labels = np.where(X[:, -1] > 0, *names)
    classifier = QuarkClassifier(**SMALL).fit(X, labels)
    predicted = classifier.predict(X)
    assert predicted.dtype == labels.dtype and (predicted == labels).mean() > 0.9
    if "01" not in names:  # to the library, that is "1"
        assert list(classifier.model_.predict(X)) == list(map(str, predicted))
