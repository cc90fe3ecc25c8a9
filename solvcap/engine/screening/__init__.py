"""The `surrogate` method: a surrogate screens a large pool, and the true model is evaluated where it counts."""
