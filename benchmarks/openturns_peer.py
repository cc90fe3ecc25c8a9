"""OpenTURNS's adaptive importance samplers on the paper's insurer.

They estimate the probability of passing a threshold, so each is told the true VaR 99%. VaR and ES are then read from
its last weighted sample. It gets the same three inputs as solvcap's engine.
"""

import numpy as np
import openturns as ot

import solvcap
from solvcap.balance_sheet.model import SheetModel
from tests.support import PAPER

THRESHOLD = 214.5  # just under VaR 99%
STEPS = 3  # what both algorithms take to get there at a quantile level of 0.1 to 0.25


def var_and_es(algorithm, evaluations, seed):
    ot.RandomGenerator.SetSeed(seed)
    model = SheetModel([solvcap.load(PAPER).sheet])
    exposure = model.exposure(0)
    function = ot.PythonFunction(3, 1, func_sample=lambda z: (model(np.array(z)) @ exposure)[:, None])
    original = ot.Normal(3)
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(original)), ot.Greater(), THRESHOLD)
    run = ot.NAIS(event, 0.15) if algorithm == "NAIS" else ot.StandardSpaceCrossEntropyImportanceSampling(event, 0.15)
    run.setBlockSize(evaluations // STEPS)
    run.setMaximumOuterSampling(1)
    run.run()
    result = run.getResult()
    points, losses = result.getAuxiliaryInputSample(), np.ravel(result.getAuxiliaryOutputSample())
    weights = np.exp(np.ravel(original.computeLogPDF(points) - result.getAuxiliaryDistribution().computeLogPDF(points)))
    order = np.argsort(-losses)
    survival = np.cumsum(weights[order]) / len(losses)
    shortfall = np.diff(np.minimum(survival / 0.01, 1), prepend=0) @ (losses[order] - THRESHOLD) + THRESHOLD
    return losses[order][np.searchsorted(survival, 0.005)], shortfall, function.getEvaluationCallsNumber()
