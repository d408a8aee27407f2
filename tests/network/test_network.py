"""Decentralised runs in one process, against optima found centrally."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import zosmooth as zo
from tests.network.problems import GRAPHS, fit, games, jittered, play, regression, shards
from zosmooth import methods
from zosmooth.problems import LeastAbsoluteDeviations, read_dataset

RING = nx.cycle_graph(4)
LOSSES, WHOLE = regression(4)
ACCELERATED = zo.Smoothing(
    methods.StrongSSTM(lr=0.3, mu=1e-4), gamma=0.1, batch=8, directions="orthogonal"
)
on_both_graphs = pytest.mark.parametrize("graph", GRAPHS.values(), ids=GRAPHS)


def worst_gap(result, whole=WHOLE):
    best = whole.optimum().fun
    return (whole(result.nodes).max() - best) / (whole(np.zeros(whole.dim)) - best)


@on_both_graphs
def test_abalone_over_eight_nodes(graph, data_dir):
    table = read_dataset(data_dir / "abalone_scale.bz2")
    features = sparse.csr_array(table.features).toarray()
    network = zo.Network(shards(features, table.targets, 8), graph(8))
    result = fit(network, 8, method=ACCELERATED, budget=20_000)
    assert worst_gap(result, LeastAbsoluteDeviations(features, table.targets)) < 1e-2


@on_both_graphs
@pytest.mark.parametrize("method", [None, ACCELERATED], ids=["default", "accelerated"])
def test_regression_over_eight_nodes(graph, method):
    losses, whole = regression(8)
    result = fit(zo.Network(losses, graph(8)), method=method, budget=5000)
    assert worst_gap(result, whole) < 1e-2
    assert result.fun == pytest.approx(whole(result.x), rel=1e-12)
    assert result.x == pytest.approx(result.nodes.mean(axis=0))
    assert not result.estimated


@on_both_graphs
@pytest.mark.parametrize(
    "method",
    [None, zo.Smoothing(methods.MirrorProx(1.0), batch=4, directions="orthogonal")],
    ids=["default", "extragradient"],
)
def test_every_node_solves_the_mean_game(graph, method):
    own, gap = games(4)
    result = play(zo.Network(own, graph(4)), method=method, budget=6000)
    assert gap(*result.nodes).max() < 1e-2


def test_a_rough_consensus_does_not_bias_the_default():
    losses = [lambda X, a=a: a * (X[:, 0] - 100 * a) ** 2 for a in (1, 2, 3, 4)]
    result = fit(zo.Network(losses, nx.path_graph(4), tolerance=0.3), 1)
    assert result.status == zo.Status.CONVERGED
    assert result.nodes == pytest.approx(300, rel=1e-6)


@pytest.mark.parametrize("budget", [4, 7, 30, 500])
def test_each_node_calls_its_own_objective_within_its_share(budget):
    calls = [0] * 4

    def counted(node):
        def f(x):
            calls[node] += 1
            return LOSSES[node](x)

        return f

    result = fit(zo.Network(list(map(counted, range(4))), RING), budget=budget, vectorized=False)
    assert calls == [result.calls_per_node] * 4
    assert sum(calls) == result.nfev <= budget


@pytest.mark.parametrize("kind", ["stochastic", "noisy", "finite sum"])
def test_random_objectives(kind):
    rng = np.random.default_rng(0)
    wrap = {
        "stochastic": jittered,
        "noisy": lambda loss: zo.Noisy(lambda X: loss(X) + rng.normal(size=len(X)) / 100),
        "finite sum": lambda loss: zo.FiniteSum(loss, loss.terms, batch_size=20),
    }[kind]
    result = fit(zo.Network(list(map(wrap, LOSSES)), RING), budget=4000)
    assert worst_gap(result) < 2e-2
    assert result.fun == pytest.approx(WHOLE(result.x), abs=4 * result.stderr + 1e-3)
    assert result.nterms == (20 * result.nfev if kind == "finite sum" else 0)


def test_every_way_of_running_makes_the_same_run(tmp_path):
    network = zo.Network(list(map(jittered, LOSSES)), GRAPHS["changing"](4))
    options = {"budget": 600, "vectorized": False}
    plain = fit(network, **options)

    asked = zo.Optimizer(np.zeros(3), objective=network, budget=600, seed=0)
    while not asked.done:
        calls = zip(asked.ask(), asked.samples, asked.nodes, strict=True)
        asked.tell([jittered(LOSSES[node]).f(x, seed) for x, seed, node in calls])

    file = tmp_path / "run.npz"
    assert fit(network, checkpoint=file, callback=lambda r: r.nit == 7, **options).nit == 7
    resumed = fit(network, checkpoint=file, budget=1000, callback=lambda r: r.nit == plain.nit)

    for other in (asked.result, resumed, fit(network, workers=2, **options)):
        assert other.nodes == pytest.approx(plain.nodes, abs=1e-9)
        assert other.communications == plain.communications
    with pytest.raises(ValueError, match="network"):
        fit(zo.Network(network.f, RING), checkpoint=file)


def test_a_composite_gives_exact_zeros_at_every_node():
    objective = zo.composite(zo.Network(LOSSES, RING), l1=[0, 0, 5])
    result = fit(objective, method=ACCELERATED, budget=2000)
    assert not result.nodes[:, 2].any()
    assert result.fun == pytest.approx(WHOLE(result.x))


def test_failed_calls_are_survived_but_a_dead_node_ends_the_run():
    rng, calls = np.random.default_rng(0), iter(range(10**6))
    flaky = [lambda X, f=f: np.where(rng.random(len(X)) < 0.05, np.nan, f(X)) for f in LOSSES]
    assert worst_gap(fit(zo.Network(flaky, RING), budget=3000)) < 1e-2
    for lifetime in (0, 5):
        calls = iter(range(10**6))

        def dying(X, lifetime=lifetime, calls=calls):
            return LOSSES[0](X) * (1 if next(calls) < lifetime else np.nan)

        assert fit(zo.Network([dying, *LOSSES[1:]], RING)).status == zo.Status.FAILED


def test_one_node_and_fixed_variables():
    assert worst_gap(fit(zo.Network([WHOLE], nx.empty_graph(1)), budget=1000)) < 1e-2
    fixed = fit(zo.Network(LOSSES, RING), domain=zo.Box(0, 0))
    assert fixed.status == zo.Status.FIXED
    assert fixed.fun == pytest.approx(WHOLE(np.zeros(3)))


CENTRES = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]) / 2 + 0.3
BOWLS = [
    lambda X, c=c: np.linalg.norm(X - c, axis=1) / 2 + ((X - c) ** 2).sum(axis=1) / 2
    for c in CENTRES
]


@pytest.mark.parametrize(
    ("mu", "method"), [(0, None), (1, None), (1, methods.StrongSSTM())], ids=str
)
def test_a_plan_reaches_its_eps_at_its_price(mu, method):
    known = {"dim": 2, "eps": 0.05, "lipschitz": 2.0, "radius": 0.5, "mu": mu, "method": method}
    plan = zo.plan(**known, network=RING)
    result = fit(zo.Network(BOWLS, RING), 2, method=plan)
    assert result.status == zo.Status.COMPLETED
    assert np.mean([f(result.nodes) - f(np.full((1, 2), 0.3)) for f in BOWLS], 0).max() < 0.05
    assert (result.nfev, result.rounds) == (plan.calls, plan.rounds)
    assert result.communications == plan.communications
    assert result.calls_per_node == plan.calls_per_node < zo.plan(**known).calls / 2
    assert not plan.proved


def test_a_plan_for_a_game():
    own, gap = games(4)
    known = {"dim": (3, 3), "lipschitz": 2, "radius": 1.2, "domain": zo.Simplex()}
    plan = zo.plan(**known, eps=0.8, probe_outside=True, network=RING)
    result = play(zo.Network(own, RING), method=plan)
    assert result.communications == plan.communications
    assert gap(*result.nodes).max() < gap(*np.full((2, 3), 1 / 3)) / 2


@on_both_graphs
def test_catalyst_finds_the_saddle_of_the_mean(graph):
    """Each node's own saddle lies elsewhere, and the two moduli are ten times apart."""

    def game(centre):
        return lambda X, Y: ((X - centre) ** 2 / 20 + X * Y / 2 - (Y + centre) ** 2 / 2).sum(axis=1)

    catalyst = methods.Catalyst(methods.MirrorProx(0.4, average=False), 0.1, 1.0, steps=10)
    scheme = zo.Smoothing(catalyst, batch=4, directions="orthogonal", steps=150)
    network = zo.Network(list(map(game, CENTRES)), graph(4), tolerance=1e-4)
    settings = {"method": scheme, "budget": 10_000, "vectorized": True, "seed": 0}
    result = zo.minimax(network, [0, 0], [0, 0], **settings)
    saddle = np.linalg.solve([[0.1, 0.5], [0.5, -1]], [0.03, 0.3])
    for nodes, expected in zip(result.nodes, saddle, strict=True):
        assert nodes == pytest.approx(expected, abs=2e-3)


def test_restarts_keep_each_node_at_its_own_point():
    stages = [zo.Smoothing(methods.ACSA(lr), gamma=0.1, batch=8, steps=20) for lr in (0.1, 0.01)]
    result = fit(zo.Network(LOSSES, RING, tolerance=0.01), method=zo.Restarts(stages))
    assert result.nit == 40
    assert worst_gap(result) < 2e-2
    assert np.ptp(result.nodes, axis=0).all()


def test_the_one_point_estimator_takes_each_node_at_its_own_level():
    raised = [lambda X, f=f, i=i: f(X) + 1e6 * i for i, f in enumerate(LOSSES)]
    method = zo.Smoothing(methods.MirrorDescent(0.3), estimator="one-point", gamma=0.5, batch=16)
    assert worst_gap(fit(zo.Network(raised, RING), method=method, budget=6000)) < 0.1


PLANNED = {"dim": 3, "eps": 0.5, "lipschitz": 1, "radius": 1}


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        (zo.Smoothing(methods.Adam()), "cannot wrap Adam"),
        (zo.Smoothing(methods.Clipped(methods.SSTM(0.1), 1e3)), "cannot wrap Clipped"),
        (zo.Smoothing(methods.UniXGrad()), "cannot wrap UniXGrad"),
        (zo.Smoothing(methods.AdaACSA()), "cannot wrap AdaACSA"),
        (zo.Smoothing(methods.ACSA(0.1), geometry=1), "Euclidean"),
        (zo.plan(**PLANNED), "network="),
        (zo.plan(**PLANNED, network=nx.path_graph(4)), "another graph"),
    ],
)
@pytest.mark.filterwarnings("ignore:Keeping every call")
def test_unsuitable_methods_are_refused_before_any_call(method, reason):
    with pytest.raises(ValueError, match=reason):
        fit(zo.Network([pytest.fail] * 4, RING), method=method, domain=zo.Box(-1, 1))


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: zo.Network(LOSSES, nx.Graph([(0, 1), (2, 3)])), "no path joins nodes 0 and 2"),
        (lambda: zo.Network(LOSSES, [nx.empty_graph(4)] * 2), "even over time"),
        (lambda: zo.Network(LOSSES, [RING, nx.path_graph(3)]), "same nodes"),
        (lambda: zo.Network(LOSSES, nx.DiGraph(RING)), "undirected"),
        (lambda: zo.Network(LOSSES, np.eye(4)), "NetworkX graph"),
        (lambda: zo.Network(WHOLE, RING), "list of 4 objectives"),
        (lambda: zo.Network([*LOSSES[1:], zo.Noisy(WHOLE)], RING), "one kind"),
        (lambda: zo.Network([zo.composite(WHOLE, l1=1)] * 4, RING), "composite"),
        (lambda: zo.Network(LOSSES, RING, tolerance=1), "below 1"),
        (lambda: fit(zo.Network(LOSSES, RING), budget=3), "no call"),
        (lambda: fit(WHOLE, method=zo.plan(**PLANNED, network=RING)), "zo.Network"),
        (lambda: zo.plan(**PLANNED, p=1, network=RING), "Euclidean"),
        (lambda: zo.plan(**PLANNED, method=methods.Clipped(methods.SSTM()), network=RING), "wrap"),
    ],
)
def test_bad_input(make, reason):
    with pytest.raises((TypeError, ValueError), match=reason):
        make()
