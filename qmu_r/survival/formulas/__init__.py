"""R's model formulas, with R's meaning on both sides of the tilde.

`syntax` reads the text as a tree. `terms` expands the right side's ``+``, ``*`` and ``:``. `scope`
evaluates each variable, as one of the `vectors`, with R's `operators` and `functions`; what only
Python can read goes to `python_code`. `design` makes the variables into the columns of a matrix.
"""
