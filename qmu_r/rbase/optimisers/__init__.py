"""R's optimisers, its root finder and its integrator.

They often stop short of the answer, and published digits depend on where. So `nelder_mead`, `bfgs`
and `brent` take R's steps, in plain floats that are summed in a fixed order, and `quasi_newton`
takes them up to rounding. `on_scipy` has the one method whose steps are scipy's. `search` scales a
problem and picks the method, for `optim` and for the fits. `optim`, `nlm` and `one_dimension` give
them all R's arguments, and `objective` calls the user's function.
"""
