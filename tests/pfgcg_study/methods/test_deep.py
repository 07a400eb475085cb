"""The deep baselines' short cuts give what the plain definitions give."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfgcg_study.methods._runs import place_in_run
from pfgcg_study.methods.gvar.reversal import stable_graph

torch = pytest.importorskip("torch")

from pfgcg_study.methods import _sru as sru  # noqa: E402
from pfgcg_study.methods._networks import Adam, as_tensor  # noqa: E402
from pfgcg_study.methods.gvar import network as gvar  # noqa: E402

CPU = torch.device("cpu")


@pytest.mark.parametrize("lags", [1, 3])
@pytest.mark.parametrize("smoothness", [0.0, 0.1])
def test_gvar_follows_the_gradient_of_its_loss(lags, smoothness):
    rng = np.random.default_rng(0)
    network = gvar.Network(lags, 4, 6, rng, CPU)
    past, following = as_tensor(rng.normal(size=(2, lags, 9, 4)), CPU)
    present = as_tensor(rng.normal(size=(9, 4)), CPU)

    now, later = (network.matrices(network.features(x)) for x in (past, following))
    loss = (torch.einsum("lrts,lrs->rt", now, past) - present).square().mean()
    loss += 0.7 * (now.norm(1, dim=0) + now.norm(2, dim=0)).mean() / 2
    loss += smoothness * (later - now).norm()

    training = gvar.Training(0.7, smoothness, epochs=1, learning_rate=1)
    torch.testing.assert_close(
        gvar.gradients(network, past, following, present, training),
        torch.autograd.grad(loss, network.parameters),
    )


@pytest.mark.parametrize("economy", [False, True])
def test_batched_recurrent_networks_are_independent_and_look_only_back(economy):
    rng = np.random.default_rng(0)
    network = sru.Network(3, 5, economy, rng, CPU)
    inputs = as_tensor(rng.normal(size=(8, 2, 3)), CPU)
    before = network.forecast(inputs)
    for slope in torch.autograd.grad(before[..., 1].sum(), network.parameters):
        assert slope[1].any()
        assert not slope[[0, 2]].any()

    inputs[4, 0] += 1
    changed = (network.forecast(inputs) != before).all(2)
    assert changed[:, 0].tolist() == [False] * 4 + [True] * 4
    assert not changed[:, 1].any()


def test_a_sources_weights_shrink_as_a_group():
    network = sru.Network(4, 5, True, np.random.default_rng(0), CPU)
    before = network.source_weight.detach().clone()
    norm = before.norm(dim=2, keepdim=True)
    network.shrink(single=10.0, source=float(norm.median()), feature=0.0)
    expected = before / norm * (norm - norm.median()).clamp(min=0)
    torch.testing.assert_close(network.source_weight.detach(), expected)
    assert network.output.weight.all()
    assert not network.readout.weight.any()


def test_adam_takes_pytorchs_steps():
    ours, theirs = (torch.ones(3, requires_grad=True) for _ in range(2))
    optimiser, reference = Adam([ours]), torch.optim.Adam([theirs], lr=0.1)
    for slope in as_tensor(np.random.default_rng(0).normal(size=(5, 3)), CPU):
        optimiser.step((slope,), 0.1)
        theirs.grad = slope
        reference.step()
    torch.testing.assert_close(ours, theirs)


def test_the_reversal_threshold_keeps_the_links_that_both_directions_agree_on():
    rng = np.random.default_rng(0)
    links = rng.permutation(400).reshape(20, 20) < 85  # the size of the graph at one of the cuts
    forwards, backwards = links + rng.uniform(0, 0.5, (2, 20, 20))
    assert np.array_equal(stable_graph(forwards, backwards), links)


@settings(derandomize=True, max_examples=50)
@given(st.sets(st.integers(0, 30)))
def test_place_in_run_counts_the_rows_directly_before(rows):
    expected = [next(n for n in range(32) if row - n - 1 not in rows) for row in sorted(rows)]
    assert place_in_run(np.array(sorted(rows), dtype=int)).tolist() == expected
