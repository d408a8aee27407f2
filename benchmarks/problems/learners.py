"""Tuning scikit-learn's models on its own small data sets, as objectives for Optuna.

Each gives a cross-validated loss. Every third is held out.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from sklearn import datasets, ensemble, linear_model, neighbors, neural_network, svm, tree
from sklearn.decomposition import PCA
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

ROWS, FOLDS = 450, 3


@cache
def _data(name: str) -> tuple[Any, Any]:
    X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    return X[:ROWS], y[:ROWS] if name != "diabetes" else (y - y.mean()) / y.std()


def _loss(data: str, scoring: str, *steps: Any) -> float:
    model, folds = (
        make_pipeline(StandardScaler(), *steps),
        KFold(FOLDS, shuffle=True, random_state=0),
    )
    return -cross_val_score(model, *_data(data), scoring=f"neg_{scoring}", cv=folds).mean()


def boosting(t: Any) -> float:
    model = ensemble.HistGradientBoostingClassifier(
        learning_rate=t.suggest_float("rate", 0.005, 1, log=True),
        max_iter=t.suggest_int("trees", 5, 60, log=True),
        max_leaf_nodes=t.suggest_int("leaves", 2, 32, log=True),
        min_samples_leaf=t.suggest_int("leaf", 2, 100, log=True),
        l2_regularization=t.suggest_float("l2", 1e-4, 100, log=True),
        max_features=t.suggest_float("features", 0.05, 1),
        max_bins=16,
        random_state=0,
    )
    return _loss("breast_cancer", "log_loss", model)


def support_vectors(t: Any) -> float:
    kernel = t.suggest_categorical("kernel", ["rbf", "poly", "sigmoid"])
    model = svm.SVR(
        kernel=kernel,
        C=t.suggest_float("C", 1e-3, 1e3, log=True),
        gamma=t.suggest_float("gamma", 1e-4, 10, log=True),
        epsilon=t.suggest_float("epsilon", 1e-3, 2, log=True),
        degree=t.suggest_int("degree", 2, 4) if kernel == "poly" else 3,
        coef0=t.suggest_float("coef0", -1, 1) if kernel != "rbf" else 0,
        max_iter=20_000,
    )
    return _loss("diabetes", "root_mean_squared_error", model)


def forest(t: Any) -> float:
    model = ensemble.ExtraTreesRegressor(
        15,
        max_depth=t.suggest_int("depth", 1, 20),
        min_samples_leaf=t.suggest_int("leaf", 1, 50, log=True),
        max_features=t.suggest_float("features", 0.1, 1),
        bootstrap=t.suggest_categorical("bootstrap", [False, True]),
        ccp_alpha=t.suggest_float("pruning", 1e-5, 0.1, log=True),
        random_state=0,
    )
    return _loss("diabetes", "root_mean_squared_error", model)


def network(t: Any) -> float:
    model = neural_network.MLPClassifier(
        [t.suggest_int("units", 4, 64, log=True)] * t.suggest_int("layers", 1, 2),
        activation=t.suggest_categorical("activation", ["relu", "tanh", "logistic"]),
        alpha=t.suggest_float("alpha", 1e-6, 10, log=True),
        learning_rate_init=t.suggest_float("rate", 1e-4, 1, log=True),
        batch_size=t.suggest_int("batch", 32, 256, log=True),
        beta_1=t.suggest_float("beta", 0, 0.99),
        max_iter=15,
        random_state=0,
    )
    return _loss("digits", "log_loss", model)


def neighbours(t: Any) -> float:
    axes = PCA(t.suggest_int("axes", 1, 30), whiten=t.suggest_categorical("whiten", [False, True]))
    model = neighbors.KNeighborsClassifier(
        t.suggest_int("count", 1, 100, log=True),
        weights=t.suggest_categorical("weights", ["uniform", "distance"]),
        p=t.suggest_int("p", 1, 2),
    )
    return _loss("breast_cancer", "brier_score", axes, model)


def descent(t: Any) -> float:
    model = linear_model.SGDClassifier(
        "log_loss",
        penalty="elasticnet",
        alpha=t.suggest_float("alpha", 1e-7, 1, log=True),
        l1_ratio=t.suggest_float("l1", 0, 1),
        learning_rate=t.suggest_categorical("schedule", ["constant", "invscaling", "adaptive"]),
        eta0=t.suggest_float("rate", 1e-4, 10, log=True),
        max_iter=t.suggest_int("passes", 2, 50, log=True),
        random_state=0,
    )
    return _loss("breast_cancer", "log_loss", model)


def ridge(t: Any) -> float:
    model = KernelRidge(
        t.suggest_float("alpha", 1e-6, 100, log=True),
        kernel=t.suggest_categorical("kernel", ["rbf", "laplacian", "poly"]),
        gamma=t.suggest_float("gamma", 1e-4, 10, log=True),
    )
    return _loss("diabetes", "root_mean_squared_error", PCA(t.suggest_int("axes", 1, 10)), model)


def any_model(t: Any) -> float:
    kind = t.suggest_categorical("model", ["tree", "neighbours", "logistic"])
    if kind == "tree":
        sizes = {"max_depth": t.suggest_int("depth", 1, 20), "random_state": 0}
        model = tree.DecisionTreeClassifier(min_samples_leaf=t.suggest_int("leaf", 1, 40), **sizes)
    elif kind == "neighbours":
        model = neighbors.KNeighborsClassifier(t.suggest_int("count", 1, 60, log=True))
    else:
        model = linear_model.LogisticRegression(C=t.suggest_float("C", 1e-4, 1e4, log=True))
    return _loss("digits", "log_loss", PCA(t.suggest_int("axes", 2, 60), random_state=0), model)


def stumps(t: Any) -> float:
    model = ensemble.GradientBoostingRegressor(
        loss=t.suggest_categorical("loss", ["squared_error", "huber"]),
        learning_rate=t.suggest_float("rate", 0.01, 1, log=True),
        n_estimators=t.suggest_int("trees", 5, 40, log=True),
        max_depth=t.suggest_int("depth", 1, 4),
        subsample=t.suggest_float("rows", 0.1, 1),
        max_features=t.suggest_float("features", 0.1, 1),
        random_state=0,
    )
    return _loss("diabetes", "root_mean_squared_error", model)


PROBLEMS: list[Callable[[Any], float]] = [
    boosting,
    support_vectors,
    forest,
    network,
    neighbours,
    descent,
    ridge,
    any_model,
    stumps,
]
