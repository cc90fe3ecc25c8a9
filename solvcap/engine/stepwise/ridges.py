"""Ridges: smooth kinks along directions through many factors, as a guarantee on a fund or a cover on a sum makes.

A ridge is softplus(w . inputs). The directions are fitted by Levenberg and Marquardt's method with the linear terms
projected out (Golub and Pereyra 1973). Each weight has a normal prior whose variance is learnt along with it
(automatic relevance determination, MacKay 1992), which leaves a ridge the few inputs that it needs.
"""

import numpy as np
from scipy import linalg, special

from solvcap.arrays import Array
from solvcap.engine.stepwise.terms import LeastSquares

STEEPNESS = 2.0  # A new ridge rises by this much per standard deviation along it.
FIRST_PRIOR = 0.3  # This is the first prior variance of a weight.
LEAST_PRIOR = 1e-4  # This lets a weight come back after it was switched off.
PRIOR_STEPS = 4  # The priors are updated after so many steps, since each update costs a matrix inverse.
FIRST_DAMPING, LEAST_DAMPING, TRIES = 1e-2, 1e-6, 8  # Marquardt's factor rises TRIES times before a step is given up.
MOST_STALLS = 3
HEIGHT_PRIOR = 4.0  # This is the prior variance of a ridge's height, for a response of unit size.
FLAT = 14.0  # This far along, a ridge has no bend left in single precision.
STALLED = 0.002  # A smaller relative fall in the objective counts as no progress.


def softplus(values: Array) -> Array:
    return np.maximum(values, 0) + np.log1p(np.exp(-np.minimum(np.abs(values), FLAT)))


def new_directions(inputs: Array, weights: Array, residuals: Array, slope: Array, count: int) -> Array:
    """Returns where the residuals bend most (Li's principal Hessian directions, 1992), and where the response rises.

    `inputs` is (inputs, n) with a last row of ones, which carries each ridge's offset.
    """
    centred = inputs[:-1] - np.average(inputs[:-1], axis=1, weights=weights**2)[:, None]
    covariance = (centred * weights**2) @ centred.T / np.sum(weights**2)
    bend = (centred * (weights * np.clip(residuals, *np.quantile(residuals, [0.01, 0.99])))) @ centred.T
    values, vectors = linalg.eigh(bend, covariance + 0.05 * np.eye(len(bend)))
    axes = np.array([slope, *vectors.T[np.argsort(-np.abs(values))]])
    candidates = []
    for axis in axes[: 2 * count]:
        along = axis @ inputs[:-1]
        steepness = STEEPNESS / (np.std(along) or 1)
        for side in (1, -1):
            candidates += [np.append(side * axis, -cut) * steepness for cut in np.quantile(side * along, [0.5, 0.8])]
    bent = softplus(np.array(candidates) @ inputs) * weights
    # Each axis has a row of four candidates: two sides, and two cuts on each.
    gains = ((bent @ residuals) ** 2 / np.maximum(np.sum(bent**2, axis=1), 1e-30)).reshape(-1, 4)
    best = np.argsort(-gains.max(axis=1))[:count]
    return np.array(candidates)[4 * best + gains[best].argmax(axis=1)]


def refined(
    directions: Array, inputs: Array, weights: Array, linear: LeastSquares, least_variance: float, steps: int
) -> Array:
    """Returns the (ridges, inputs) directions after some steps. `linear` is the fit of the other terms alone."""
    basis, target = linear.basis.astype(np.float32), linear.residuals
    inputs, weights = inputs.astype(np.float32), weights.astype(np.float32)

    def solved(directions: Array, variance: float) -> tuple[Array, Array, Array]:
        ridges = softplus(directions.astype(np.float32) @ inputs) * weights
        ridges = (ridges - (ridges @ basis.T) @ basis).astype(float)
        heights = np.linalg.solve(ridges @ ridges.T + variance / HEIGHT_PRIOR * np.eye(len(ridges)), ridges @ target)
        return ridges, heights, target - heights @ ridges

    priors = np.maximum(directions**2, FIRST_PRIOR)
    variance = max(linear.variance, least_variance)
    damping, stalls = FIRST_DAMPING, 0
    ridges, heights, residuals = solved(directions, variance)
    for step in range(steps):
        variance = max(float(residuals @ residuals) / (len(target) - len(basis)), least_variance)
        penalties = np.append(variance / priors.ravel(), np.full(len(heights), variance / HEIGHT_PRIOR))
        along = np.maximum(directions.astype(np.float32) @ inputs, -FLAT)
        slopes = special.expit(along) * weights * heights.astype(np.float32)[:, None]
        jacobian = np.vstack([(slopes[:, None] * inputs).reshape(-1, len(target)), ridges.astype(np.float32)])
        shadow = jacobian @ basis.T
        curvature = (jacobian @ jacobian.T - shadow @ shadow.T).astype(float) + np.diag(penalties)
        present = np.append(directions, heights)
        gradient = jacobian @ residuals.astype(np.float32) - penalties * present
        objective = residuals @ residuals + penalties @ present**2
        scales = np.einsum("pn,pn->p", jacobian, jacobian).astype(float) + penalties
        for _ in range(TRIES):
            try:
                factor = linalg.cho_factor(curvature + np.diag(damping * scales), lower=True, check_finite=False)
            except linalg.LinAlgError:  # Rounding in single precision can cause this.
                damping *= 10
                continue
            trial = directions + linalg.cho_solve(factor, gradient)[: directions.size].reshape(directions.shape)
            trial_ridges, trial_heights, trial_residuals = solved(trial, variance)
            reached = trial_residuals @ trial_residuals + penalties @ np.append(trial, trial_heights) ** 2
            if reached < objective:
                break
            damping *= 5
        else:
            break
        directions, ridges, heights, residuals = trial, trial_ridges, trial_heights, trial_residuals
        damping = max(damping / 4, LEAST_DAMPING)
        if (step + 1) % PRIOR_STEPS == 0:
            unsure = variance * linalg.lapack.dpotri(factor[0], lower=True)[0].diagonal()[: directions.size]
            priors = np.maximum(directions**2 + unsure.reshape(directions.shape), LEAST_PRIOR)
            priors[:, -1] = np.maximum(priors[:, -1], 4 * STEEPNESS**2)
        stalls = stalls + 1 if reached > (1 - STALLED) * objective else 0
        if stalls == MOST_STALLS:
            break
    return directions
