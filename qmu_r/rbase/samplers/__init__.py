"""R's random variates, one draw at a time, in the plain Python that numba can compile too.

A sampler is two functions. ``setup`` turns a distribution's parameters into a tuple of constants,
and ``draw`` makes one variate of an iterator over uniforms and those constants. Both give the same
bits compiled or not, so they keep to floats, tuples and `math`, and never overflow or divide by 0,
where only Python would raise an error. They use their papers' symbols.
"""
