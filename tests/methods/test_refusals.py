"""A combination that makes no sense is refused, with the reason, before any call."""

import numpy as np
import pytest

import zosmooth as zo
from zosmooth.methods import (
    ACSA,
    SAPD,
    SSTM,
    AdaACSA,
    Adam,
    Batched,
    Catalyst,
    Clipped,
    MirrorDescent,
    MirrorProx,
    PrimalDual,
    UniXGrad,
    Varag,
)


def never(*arguments):
    pytest.fail("f was called")


def minimize(method, f=never, **options):
    return lambda: zo.minimize(f, [0.5, 0.5], method=method, **options)


def minimax(method, f=never, domain=None):
    x0 = [0.5, 0.5]
    return lambda: zo.minimax(f, x0, x0, method=method, x_domain=domain, y_domain=domain)


def plan(**changes):
    return zo.plan(**{"dim": 2, "eps": 0.1, "lipschitz": 1.0, "radius": 1.0, **changes})


S, SIMPLEX, LASSO = zo.Smoothing, zo.Simplex(), zo.composite(never, l1=1)
ENTROPY = S(ACSA(1), geometry="entropy", steps=3)
BILINEAR = PrimalDual(np.eye(2), 1, 1, 1)

REFUSED = [
    ("ACSA only minimises", minimax(S(ACSA(1)))),
    ("Adam only minimises", minimax(S(Adam()))),
    ("MirrorDescent only minimises", minimax(S(MirrorDescent(1, average=False)))),
    ("SSTM only minimises", minimax(S(Catalyst(Clipped(SSTM(1), 1), 1, 2, 3)))),
    ("ACSA only minimises", minimax(zo.Restarts([S(MirrorProx(1), steps=1), S(ACSA(1))]))),
    ("SAPD is for saddle problems", minimize(S(SAPD(1, 1, 9)))),
    ("pair of radii is for saddle", minimize(S(ACSA(1), gamma=(0.1, 0.1)))),
    ("needs a saddle problem", minimize(S(ACSA(1), geometry=(1, 2)))),
    ("SAPD works only in the Euclidean", minimax(S(SAPD(1, 1, 9), geometry=1))),
    ("Restarts cannot use the entropy", minimize(zo.Restarts([ENTROPY] * 2), domain=SIMPLEX)),
    ("AdaACSA .* finite bounds", minimize(S(AdaACSA()), domain=zo.Ball())),
    ("AdaACSA .* finite bounds", minimize(S(AdaACSA()), domain=zo.Box(0, None))),
    ("UniXGrad .* bounded", minimize(S(UniXGrad()))),
    ("Varag .* zo.FiniteSum", minimize(S(Varag(4, 1, 1)), zo.Stochastic(never))),
    ("PrimalDual has no projection", minimax(S(BILINEAR), domain=SIMPLEX)),
    ("a row for each entry of y", minimax(S(PrimalDual(np.eye(3), 1, 1, 1)))),
    ("PrimalDual .* clipped", minimax(S(Clipped(BILINEAR, 1)))),
    ("Adam .* clipped", minimize(S(Clipped(Adam(), 1)))),
    ("Adam .* prox", minimize(S(Adam()), LASSO)),
    ("term has an exact prox only", minimize(S(ACSA(1)), LASSO, domain=zo.Ball())),
    ("term works only in the Euclidean", minimize(ENTROPY, LASSO, domain=SIMPLEX)),
    ("composite is for minimisation", minimax(S(MirrorProx(1)), LASSO)),
    ("l1 has shape", minimize(None, zo.composite(never, l1=[1, 2, 3]))),
    ("too large to hold", minimize(S(ACSA(1), batch=10**12))),
    ("deterministic f", minimize(plan(), zo.Stochastic(never))),
    ("deterministic f", minimize(plan(), zo.FiniteSum(never, 5))),
    ("zo.Noisy shares none", minimize(plan(feedback="stochastic"), zo.Noisy(never))),
    ("Plan only minimises", minimax(plan(dim=4))),
    ("Plan is for saddle problems", minimize(plan(dim=(1, 1)))),
    ("dim = 1, but y0 has 2", minimax(plan(dim=(2, 1)))),
    ("takes no scale", minimize(plan(), scale=2.0)),
    ("known term", minimize(plan(), LASSO, domain=zo.Box(0, 1))),
    ("too many to run", minimize(plan(eps=1e-7))),
    ("too large to hold", minimize(plan(feedback="noisy", noise=40.0))),
    ("pass the domain to zo.plan", minimax(plan(dim=(2, 2)), domain=zo.Box(0.499, 0.501))),
    ("ACSA only minimises", lambda: plan(dim=(2, 2), method=ACSA())),
    ("MirrorDescent only minimises", lambda: plan(dim=(2, 2), method=MirrorDescent())),
    ("SAPD .* pass mu=", lambda: plan(dim=(2, 2), mu=(1, 0), method=Clipped(SAPD()))),
    ("AdaACSA .* finite bounds", lambda: plan(method=AdaACSA())),
    ("Varag .* zo.FiniteSum", lambda: plan(method=Varag(4))),
    ("no exact step on this Ball", lambda: plan(p=1, domain=zo.Ball())),
    ("go together", lambda: plan(feedback="noisy")),
    ("go together", lambda: plan(noise=0.1)),
    ("feedback must be one of", lambda: plan(feedback="random")),
    ("a pair if dim is a pair", lambda: plan(mu=(1, 2))),
    ("both be pairs", lambda: plan(dim=(2, 2), lipschitz=(1, 1), lipschitz2=1)),
    ("mu must be finite", lambda: plan(mu=-1)),
    ("range of a float", lambda: plan(eps=1e-200)),
    ("range of a float", lambda: plan(eps=1e-10, lipschitz=1e150, method=SSTM())),
    ("both players", lambda: zo.minimax(never, 1, 0, x_domain=SIMPLEX, method=S(SAPD(1, 1, 9)))),
    ("SSTM lacks lr", lambda: S(Clipped(SSTM(), 1))),
    ("lr must be finite and positive", lambda: MirrorProx(0)),
    ("minibatches must be a whole number", lambda: Varag(2.5)),
    ("coupling must be a matrix", lambda: PrimalDual(np.zeros((2, 2)))),
    ("gamma must be finite and positive", lambda: S(MirrorProx(1), gamma=(1, 0))),
    ("needs steps=", lambda: zo.Restarts([S(ACSA(1)), S(ACSA(1))])),
    ("l2 must be finite", lambda: zo.composite(never, l2=-1)),
    ("y_domain needs y0", lambda: zo.Optimizer([0], y_domain=SIMPLEX)),
]

MISTYPED = [
    ("states its price", lambda: plan(method=Adam())),
    ("states its price", lambda: plan(method=ACSA)),
    ("around MirrorProx", lambda: plan(dim=(2, 2), mu=1, method=Catalyst(SAPD()))),
    ("domain must be a set", lambda: plan(domain="simplex")),
    ("start and step", lambda: Clipped("adam")),
    ("start and step", lambda: S(Batched(SSTM, 2, 2, 1, 1))),
    ("list of zo.Smoothing", lambda: zo.Restarts([ACSA(1)])),
    ("composite goes outside", lambda: zo.Noisy(LASSO)),
    ("already a composite", lambda: zo.composite(LASSO, l2=1)),
]


@pytest.mark.parametrize(("reason", "attempt"), REFUSED)
def test_it_is_refused_with_the_reason(reason, attempt):
    with pytest.raises(ValueError, match=reason):
        attempt()


@pytest.mark.parametrize(("reason", "attempt"), MISTYPED)
def test_the_wrong_kind_of_object_is_refused(reason, attempt):
    with pytest.raises(TypeError, match=reason):
        attempt()
