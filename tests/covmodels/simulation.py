"""Seeded returns from known processes, written without any help from the package."""

import math

import numpy as np

from covmodels import Window

TRUE_PARAMETERS = {
    "garch": {"omega": 0.05, "alpha[1]": 0.08, "beta[1]": 0.88},
    "gjr": {"omega": 0.05, "alpha[1]": 0.03, "gamma[1]": 0.12, "beta[1]": 0.87},
    "egarch": {"omega": 0.02, "alpha[1]": 0.16, "gamma[1]": -0.08, "beta[1]": 0.95},
    "pgarch": {"omega": 0.05, "alpha[1]": 0.1, "gamma[1]": 0.4, "beta[1]": 0.87, "delta": 1.3},
    "figarch": {"omega": 0.08, "phi": 0.2, "d": 0.45, "beta": 0.5},
    "cgarch": {"omega": 0.01, "alpha": 0.12, "beta": 0.6, "rho": 0.99, "phi": 0.04},
}


def shocks(generator, shape, nu=None):
    """Independent draws with unit variance."""
    if nu is None:
        return generator.standard_normal(shape)
    return generator.standard_t(nu, shape) * math.sqrt((nu - 2) / nu)


def figarch_weights(phi, d, beta, n_lags=1000):
    """The coefficients of 1 - (1 - phi L)(1 - L)^d / (1 - beta L), by multiplying out the three series."""
    lags = np.arange(1, n_lags + 1)
    fractional = np.append(1, np.cumprod((lags - 1 - d) / lags))
    return -np.convolve(np.convolve(fractional, [1, -phi]), beta ** np.arange(n_lags + 1))[1 : n_lags + 1]


class Stepper:
    """A process as its textbook writes it. `variance` is the next period's, and may be an array of paths."""

    def __init__(self, process, parameters, start=1.0):
        self.process, self.values = process, list(parameters.values())
        self.variance = self.trend = start
        match process, self.values:
            case "gjr", [omega, alpha, gamma, beta]:
                self.variance = omega + (alpha + gamma / 2 + beta) * start
            case "egarch", [omega, _, _, beta]:
                self.variance = math.exp(omega + beta * math.log(start))
            case "pgarch", [omega, alpha, _, beta, delta]:
                self.variance = (omega + (alpha + beta) * start ** (delta / 2)) ** (2 / delta)
            case "figarch", [_, phi, d, beta]:
                self.weights, self.squares = figarch_weights(phi, d, beta), np.full(1000, start)
                self.see(math.sqrt(start))
            case _:
                self.see(math.sqrt(start))

    def see(self, e):
        h = self.variance
        match self.process, self.values:
            case "garch", [omega, alpha, beta]:
                self.variance = omega + alpha * e**2 + beta * h
            case "gjr", [omega, alpha, gamma, beta]:
                self.variance = omega + (alpha + gamma * (e < 0)) * e**2 + beta * h
            case "egarch", [omega, alpha, gamma, beta]:
                z = e / h**0.5
                self.variance = np.exp(omega + alpha * (abs(z) - math.sqrt(2 / math.pi)) + gamma * z + beta * np.log(h))
            case "pgarch", [omega, alpha, gamma, beta, delta]:
                self.variance = (omega + alpha * (abs(e) - gamma * e) ** delta + beta * h ** (delta / 2)) ** (2 / delta)
            case "figarch", [omega, _, _, beta]:
                self.squares = np.append(e**2, self.squares[:-1])
                self.variance = omega / (1 - beta) + self.weights @ self.squares
            case "cgarch", [omega, alpha, beta, rho, phi]:
                q, self.trend = self.trend, omega + rho * self.trend + phi * (e**2 - h)
                self.variance = self.trend + alpha * (e**2 - q) + beta * (h - q)

    def run(self, residuals):
        """The variance of each residual."""
        variances = []
        for residual in residuals:
            variances.append(self.variance)
            self.see(residual)
        return np.array(variances)

    def drive(self, draws):
        """The residuals that standardised draws give."""
        residuals = []
        for draw in draws:
            residuals.append(self.variance**0.5 * draw)
            self.see(residuals[-1])
        return np.array(residuals)


def simulated_series(process, n_periods, seed=0, nu=None, parameters=None):
    draws = shocks(np.random.default_rng(seed), n_periods, nu)
    return Stepper(process, parameters or TRUE_PARAMETERS[process]).drive(draws)


def simulated_dcc(n_periods, n_assets, seed=0, a=0.03, b=0.94, nu=None):
    """Decimal returns with GARCH margins of unequal size, and correlations that revert to a one-factor target."""
    generator = np.random.default_rng(seed)
    loadings = generator.uniform(0.4, 0.8, n_assets)
    q = target = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    draws = shocks(generator, (n_periods, n_assets), nu)
    for t in range(n_periods):
        draws[t] = np.linalg.cholesky(q) @ draws[t] / np.sqrt(q.diagonal())
        q = (1 - a - b) * target + a * np.outer(draws[t], draws[t]) + b * q
    return Stepper("garch", TRUE_PARAMETERS["garch"]).drive(draws) * generator.uniform(0.007, 0.02, n_assets) + 3e-4


def window_of(returns):
    return Window(returns, tuple(f"column {i}" for i in range(returns.shape[1])), returns.mean(axis=1))


def distance(matrix, expected):
    """The largest difference, in units of the two assets' expected deviations."""
    deviations = np.sqrt(np.diag(expected))
    return np.abs((matrix - expected) / np.outer(deviations, deviations)).max()
