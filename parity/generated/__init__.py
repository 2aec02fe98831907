"""Parity on calls that nobody chose.

`calls` has a generator for each ported function, and `choices` the values that they draw. `judge`
makes a call in both languages and names its outcome, with the help of `listed` and `searches`.
`run` does that for many calls, and `found` keeps those that once failed. `help_pages` takes its
calls from R's own examples instead.
"""
