import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm
from scipy.optimize import minimize

from covmodels.combination.convex import Standing, convex_weights, outliers
from covmodels.combination.evidence import Evidence, Record, record_for
from covmodels.combination.inverse_mse import inverse_mse
from covmodels.simplex import minimise_on_simplex

NAMES = ("a", "b", "c", "d", "e")
TRUTH = 1e-4 * (0.5 + 0.5 * np.eye(4))
AGES = np.arange(199, -1, -1.0) * 5


def wishart(rng, degrees):
    rows = rng.standard_normal((degrees, 4)) @ np.linalg.cholesky(TRUTH).T
    return rows.T @ rows / degrees


def history(degrees=(30, 40, 60, 100, 200)):
    """Members that scatter about the truth, the less the more degrees they have; and outcomes, with a crash."""
    rng = np.random.default_rng(0)
    forecasts = np.array([[wishart(rng, d) for d in degrees] for _ in AGES])
    outcomes = np.array([wishart(rng, 5) for _ in AGES])
    outcomes[150] *= 50
    return forecasts, outcomes


def variances_of(forecasts):
    return np.diagonal(forecasts, axis1=1, axis2=2)


def evidence_of(names, forecasts, outcome, issued=TRUTH):
    return Evidence.of(names, forecasts, issued, outcome, 5)


def weighed(names, evidence, tonight=None):
    tonight = np.array([TRUTH] * len(names)) if tonight is None else tonight
    record = Record.of(names, evidence, AGES[len(AGES) - len(evidence) :], 5)
    return convex_weights([Standing(name) for name in names], variances_of(tonight), record)


def weights_of(forecasts, outcomes, tonight=None, issued=TRUTH):
    return weighed(NAMES, [evidence_of(NAMES, *own, issued) for own in zip(forecasts, outcomes, strict=True)], tonight)


def on_simplex(loss, n):
    constraint = {"type": "eq", "fun": lambda w: w.sum() - 1}
    return minimize(loss, np.full(n, 1 / n), bounds=[(0, 1)] * n, constraints=constraint, tol=1e-14).x


def test_the_weights_minimise_the_decayed_whitened_squared_error():
    forecasts, outcomes = history()
    shares, root = 5 * 0.5 ** (AGES / 250), np.linalg.inv(sqrtm(TRUTH))
    held = {0.02: np.ones(4), 0.03: np.linalg.solve(TRUTH, np.ones(4))}

    def loss(weights):
        total = (2.5 + 0.04 * shares.sum()) * np.sum((weights - 0.2) ** 2)
        for members, outcome, share in zip(forecasts, outcomes, shares, strict=True):
            mixed, damping = np.tensordot(weights, members, 1), max(1, np.trace(root @ outcome @ root) / 8)
            total += share * np.sum((root @ (mixed - outcome) @ root) ** 2) / damping / 4
            for part, own in held.items():
                expected, seen = (own @ matrix @ own / (own @ TRUTH @ own) for matrix in (mixed, outcome))
                total += share * part * (expected - min(seen, 5.2)) ** 2
        return total / shares.sum()

    assert_allclose(weights_of(forecasts, outcomes), 0.9 * on_simplex(loss, 5) + 0.02, atol=1e-5)


def test_the_weights_leave_the_prior_as_the_evidence_grows():
    forecasts, _ = history((4, 100, 100, 100, 100))
    noisy = [weights_of(forecasts[:count], [TRUTH] * count)[0] for count in (0, 1, 200)]
    assert noisy[0] == pytest.approx(0.2) and noisy[0] > noisy[1] > noisy[2]


@pytest.mark.parametrize(("n_assets", "share"), [(5, 0.5), (45, 0.9)])
def test_before_any_evidence_the_steady_members_hold_more_in_a_larger_universe(n_assets, share):
    members = [Standing("a", 0.3), Standing("b", 0.1), Standing("c"), Standing("d")]
    weights = convex_weights(members, np.ones((4, n_assets)), Record.of("abcd", [], np.empty(0), 1))
    assert_allclose(weights, share * np.array([0.75, 0.25, 0, 0]) + (1 - share) / 4)


def test_a_long_horizon_without_evidence_borrows_from_a_short_one():
    forecasts, _ = history((4, 100, 100, 100, 100))
    short = Record.of(NAMES, [evidence_of(NAMES, own, TRUTH) for own in forecasts], AGES, 5)
    borrowed = record_for(250, [(5, short), (250, Record.of(NAMES, [], np.empty(0), 250))])
    assert borrowed.periods == pytest.approx(short.periods / 50)
    assert convex_weights([*map(Standing, NAMES)], np.ones((5, 4)), borrowed)[0] < 0.12


def test_dense_dates_of_a_long_horizon_count_for_no_more_than_sparse_ones():
    piece = evidence_of(NAMES, history()[0][0], TRUTH)
    dense, sparse = (np.arange(1200.0, -1, -step) for step in (1, 5))
    periods = [Record.of(NAMES, [piece] * len(ages), ages, 21).periods for ages in (dense, sparse)]
    assert periods[0] == pytest.approx(periods[1], rel=0.01)


def test_the_weights_see_an_error_that_only_the_minimum_variance_portfolio_holds():
    n_assets = 200
    truth, names = np.eye(n_assets), ("blind", "right")
    members = np.array([truth - 0.6 / n_assets, truth])
    evidence = [evidence_of(names, members, truth, members.mean(axis=0))] * 200
    assert weighed(names, evidence, members)[1] > 0.6


@pytest.mark.parametrize("may_know_more", [False, True])
def test_no_asset_gets_much_more_variance_than_the_steady_members_give_it(may_know_more):
    members = [Standing("steady", 1), Standing("fooled", may_know_more=may_know_more), Standing("slow")]
    variances = np.ones((3, 20))
    variances[1, 7] = 100
    weights = convex_weights(members, variances, Record.of("abc", [], np.empty(0), 1))
    assert weights.sum() == pytest.approx(1)
    assert weights @ variances[:, 7] == pytest.approx(1 + 99 * 0.2 / 3 if may_know_more else 1.15)


def test_the_units_play_no_part():
    (forecasts, outcomes), square = history(), 1e4
    assert_allclose(
        weights_of(forecasts * square, outcomes * square, issued=TRUTH * square),
        weights_of(forecasts, outcomes),
        atol=1e-8,
    )


def test_a_noisy_member_keeps_little_more_than_its_reserve():
    forecasts, _ = history((4, 100, 100, 100, 100))
    assert weights_of(forecasts, [TRUTH] * len(AGES))[0] < 0.06


@pytest.mark.parametrize("factor", [4, 0.25, 1e6])
def test_a_member_that_goes_wild_loses_its_weight_at_once_and_spoils_no_evidence(factor):
    forecasts, outcomes = history()
    tonight = np.array([TRUTH] * 4 + [factor * TRUTH])
    assert outliers(variances_of(tonight)).tolist() == [False] * 4 + [True]
    before = weights_of(forecasts, outcomes, tonight)
    forecasts[-20:, 4] *= factor
    after = weights_of(forecasts, outcomes, tonight)
    assert before[4] == after[4] == 0
    assert after.sum() == pytest.approx(1)
    assert_allclose(after, before, atol=0.03)


@pytest.mark.parametrize("factor", [4, 1e3, 1e6])
def test_a_member_that_was_wild_does_not_upset_the_weights_when_it_returns(factor):
    forecasts, outcomes = history()
    expected = weights_of(forecasts, outcomes, np.array([TRUTH] * 4 + [9 * TRUTH]))
    forecasts[-40:, 4] *= factor
    assert_allclose(weights_of(forecasts, outcomes), expected, atol=0.06)


def test_two_members_that_go_wild_together_lose_their_weight_with_the_evidence():
    forecasts, outcomes = history()
    forecasts[-40:, 3:] *= 4
    assert weights_of(forecasts, outcomes, forecasts[-1])[3:].sum() < 0.05


def test_a_member_missing_from_the_past_counts_as_the_average_of_the_others():
    forecasts, outcomes = history()
    forecasts[:120, 4] = forecasts[:120, :4].mean(axis=1)
    present = [4] * 120 + [5] * 80
    evidence = [evidence_of(NAMES[:n], f[:n], y) for n, f, y in zip(present, forecasts, outcomes, strict=True)]
    found = weighed(NAMES, evidence)
    assert_allclose(found, weights_of(forecasts, outcomes), atol=1e-8)


def test_tonights_members_are_matched_by_name():
    forecasts, outcomes = history()
    evidence = [evidence_of(NAMES, f, y) for f, y in zip(forecasts, outcomes, strict=True)]

    def weights(*names):
        return weighed(names, evidence)

    assert_allclose(weights("e", "a"), weights("a", "e")[::-1])
    assert weights("e", "a")[0] > 0.6
    assert_allclose(weights("a"), 1)
    assert_allclose(weights("new", "newer"), 0.5)


def test_inverse_mse_weights_each_element():
    forecasts = np.array([[[1, 0.1], [0.1, 2]], [[5, 0.4], [0.4, 4]]])
    mixed, by_element = inverse_mse(forecasts, np.array([[[1, 2], [2, 0]], [[3, 1], [1, 0]]]))
    assert by_element
    assert_allclose(mixed, [[2, 0.3], [0.3, 3]])


def test_inverse_mse_stays_positive_definite_where_the_printed_rule_does_not():
    rng, failures = np.random.default_rng(0), 0
    for _ in range(200):
        forecasts, errors = np.array([wishart(rng, 5) for _ in range(3)]), np.exp(rng.standard_normal((3, 4, 4)))
        errors *= errors.swapaxes(1, 2)
        failures += np.linalg.eigvalsh(np.average(forecasts, axis=0, weights=1 / errors))[0] < 0
        assert np.linalg.eigvalsh(inverse_mse(forecasts, errors)[0])[0] > 0
    assert failures > 10


@pytest.mark.parametrize("seed", range(5))
def test_the_simplex_solver_matches_scipy(seed):
    rng = np.random.default_rng(seed)
    rows, linear = rng.standard_normal((9, 6)), 3 * rng.standard_normal(6)
    expected = on_simplex(lambda w: np.sum((rows @ w) ** 2) / 2 - linear @ w, 6)
    assert_allclose(minimise_on_simplex(rows.T @ rows, linear), expected, atol=1e-5)
