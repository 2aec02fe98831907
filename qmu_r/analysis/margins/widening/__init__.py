"""The steps that widen an estimator's intervals. `pipeline` applies them, in a fixed order."""
