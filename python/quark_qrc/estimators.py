"""scikit-learn estimators on windows or sequences.

X is (samples, rows), (samples, rows, inputs), or a list of sequences of any lengths. The oldest
row comes first, and NaN is missing. aeon's and sktime's lists and frames are recognised, and their
arrays of (samples, inputs, rows) need `layout="channels-first"`.
"""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, TypeVar, cast

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin, RegressorMixin, TransformerMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d, validate_data

from ._data import Data
from ._frames import is_pandas
from ._layouts import Sequences, irregular, numbers, sequences
from ._parameters import ReservoirParameters, TrainingParameters
from .errors import InputError
from .model import Model
from .results import Array, Report

Features = TypeVar("Features", bound="QuarkFeatures")
Regressor = TypeVar("Regressor", bound="QuarkRegressor")
Classifier = TypeVar("Classifier", bound="QuarkClassifier")


@dataclass(kw_only=True, eq=False, repr=False)
class _OnWindows(ReservoirParameters):
    if TYPE_CHECKING:
        model_: Model = field(init=False)

    layout: Literal["sequences", "channels-first"] | None = None

    def _windows(self, X: Data, fitting: bool = False, y: Data = None) -> Sequences:
        """Once fitted, X is read in the layout that the training data had."""
        if not fitting:
            check_is_fitted(self, "model_")
        layout = self.layout if fitting else getattr(self, "_layout", None)
        windows = irregular(X, layout, None if y is None else len(np.atleast_1d(y)))
        for name in ("n_features_in_", "feature_names_in_") if fitting else ():
            self.__dict__.pop(name, None)
        if windows is None:
            X = validate_data(
                self,
                X,
                reset=fitting,
                allow_nd=True,
                dtype=np.float64,
                ensure_all_finite="allow-nan",
            )
            windows = sequences(X, layout, inputs=0 if fitting else self.model_.inputs)
        if fitting:
            self._layout = windows.layout
        return windows

    def _fit_options(self) -> dict[str, Any]:
        return {name: value for name, value in super()._fit_options().items() if name != "layout"}

    def _measuring(self) -> dict[str, Any]:
        return self._measurement | self._call_options()

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        return tags


def _merge_copies(X: Sequences, y: Data, weights: Array | None) -> tuple[Sequences, Data, Data]:
    """A repeated sample becomes one of more weight, or leave-one-out would train on its copies."""
    each = np.ones(len(y)) if weights is None else weights
    if not len(X.lengths) == len(y) == len(each) or not (each >= 0).all():
        return X, y, weights  # for the library to refuse
    items = np.split(X.values, np.cumsum(X.lengths)[:-1])
    first: dict[tuple[bytes, str], int] = {}
    places = [
        first.setdefault((item.tobytes(), repr(label)), at)
        for at, (item, label) in enumerate(zip(items, y.tolist(), strict=True))
    ]
    if len(first) == len(y):
        return X, y, weights
    kept = list(first.values())
    values, lengths = np.concatenate([items[at] for at in kept]), [X.lengths[at] for at in kept]
    return replace(X, values=values, lengths=lengths), y[kept], np.bincount(places, each)[kept]


@dataclass(kw_only=True, eq=False, repr=False)
class _Supervised(_OnWindows, TrainingParameters):
    test: float = 0
    input_transform: Literal["none", "differences", "spectrum", "quantiles"] | None = None

    def _fit(self, X: Data, y: Data, task: str, sample_weight: Data) -> None:
        options = self._fit_options()
        options["transform"] = options.pop("input_transform")
        windows = self._windows(X, fitting=True, y=y)
        weights = (
            None if sample_weight is None else numbers(np.asarray(sample_weight), "`sample_weight`")
        )
        if weights is not None and weights.ndim != 1:
            raise InputError("`sample_weight` must have one axis, with a number for each sample")
        if not self.test:
            windows, y, weights = _merge_copies(windows, y, weights)
        options["sample_weight"] = weights
        try:
            self.model_ = Model.fit(windows, y, task=task, quantum=True, **options)
        except InputError as error:
            raise type(error)(str(error).replace("`transform`", "`input_transform`")) from None
        self.report_ = cast(Report, self.model_.report)

    def _require_target(self, y: Data) -> None:
        if y is None:
            name = type(self).__name__
            raise ValueError(f"{name} requires y to be passed, but the target y is None")


class QuarkFeatures(TransformerMixin, _OnWindows):  # type: ignore[misc]
    """The Pauli features of untrained reservoirs. `fit` learns only how to scale X.

    The parameters are the options of `quark fit`, with underscores. The features are exact unless
    `shots`, `window_shots` or `device` is given.
    """

    def fit(self: Features, X: Data, y: object = None) -> Features:
        windows = self._windows(X, fitting=True, y=y if is_pandas(X, "DataFrame") else None)
        self.model_ = Model.untrained(windows, **self._fit_options())
        return self

    def transform(self, X: Data) -> Array:
        windows = self._windows(X)
        return self.model_.features(windows, **self._measuring())

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.object_]:
        check_is_fitted(self, "model_")
        return np.array(self.model_.feature_names, dtype=object)


class QuarkRegressor(RegressorMixin, _Supervised):  # type: ignore[misc]
    """Kernel ridge regression on the quantum features, for one target or several.

    The parameters are the options of `quark fit`, with underscores. With `shots` or `window_shots`
    it is tuned for that budget, and predicts from so many simulated shots. It trains on all of X;
    with `test`, `report_` scores that part beside the classical baselines.
    """

    def fit(self: Regressor, X: Data, y: Data, sample_weight: Data = None) -> Regressor:
        self._require_target(y)
        targets = check_array(y, ensure_2d=False, dtype=np.float64, input_name="y")
        self._target_shape = targets.shape[1:]
        self._fit(X, targets, "regression", sample_weight)
        return self

    def predict(self, X: Data) -> Array:
        windows = self._windows(X)
        return self.model_.predict(windows, **self._measuring()).reshape(-1, *self._target_shape)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


def _labels(classes: NDArray[Any]) -> list[str]:
    """The classes' own names, or their places if the library could confuse two, as "1" and "01"."""

    def identity(name: str) -> str | float:
        try:
            return float(name)
        except ValueError:
            return name

    names = [str(each) for each in classes]
    distinct = len(set(map(identity, names))) == len(names)
    plain = all(name and name.isprintable() for name in names)
    return names if distinct and plain else [str(at) for at in range(len(names))]


class QuarkClassifier(ClassifierMixin, _Supervised):  # type: ignore[misc]
    """Classification by a kernel readout of the quantum features, with a score for each class.

    The parameters are those of `QuarkRegressor`.
    """

    def fit(self: Classifier, X: Data, y: Data, sample_weight: Data = None) -> Classifier:
        self._require_target(y)
        y = check_array(column_or_1d(y, warn=True), ensure_2d=False, dtype=None, input_name="y")
        check_classification_targets(y)
        classes, places = np.unique(y, return_inverse=True)
        labels = _labels(classes)
        self._fit(X, np.array(labels, dtype=object)[places], "classification", sample_weight)
        self.classes_: NDArray[Any] = classes
        in_model = {label: at for at, label in enumerate(self.model_.describe()["classes"])}
        self._columns = [in_model[label] for label in labels]
        return self

    def _scores(self, X: Data) -> Array:
        windows = self._windows(X)
        table = self.model_.predict_table(windows, **self._measuring())
        return table.starting("score_")[:, self._columns]

    def predict(self, X: Data) -> NDArray[Any]:
        places = self._scores(X).argmax(axis=1)
        return np.asarray(self.classes_[places])

    def decision_function(self, X: Data) -> Array:
        """Near 1 for the class and 0 for the others; no probability. Of two, their difference."""
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores
