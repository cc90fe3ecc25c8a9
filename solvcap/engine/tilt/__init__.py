"""The `tilt` method: Algorithm 1 of Bettels and Weber (arXiv 2408.02401), with its variants.

"Section" and "appendix" in this package refer to that paper, and the symbols are its own: h is the loss, F the original
distribution of the inputs, g a distortion, a_i the tail probability of level i, q_i its quantile and theta_i its rate.

| module | job |
|---|---|
| `pivots` | the first evaluations: a plain sample, and rounds that explore the tail |
| `learners` | the surrogate, chosen by cross-validation |
| `levels` | each level's rate and share of the sample |
| `calibration` | from the pivots to a tilted mixture, through those two |
| `tilted` | draws from that mixture, and its density |
| `chains`, `normalisers` | Metropolis-Hastings, and the normalising constants |
| `individual` | quantiles from a level's own draws |
| `refusals` | what the method cannot do honestly |
| `sampler` | all of it, as the engine's `Sampler` |
"""
