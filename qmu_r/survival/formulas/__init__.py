"""R's model formulas, with R's meaning on both sides of the tilde.

`syntax` parses the text into a tree. `terms` expands the right side's ``+``, ``*`` and ``:``.
`scope` evaluates each variable to one of the `vectors`, with R's `operators` and `functions`, and
passes expressions that are Python rather than R to `python_code`. `design` turns the variables into
the columns of a design matrix.
"""
