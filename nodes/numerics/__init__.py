"""Numerical tools that every solver shares. None of them knows of queues.

- `arrays`: the names of the array types, and `NumericalError`.
- `compiled`: the decorators that compile with numba and cache the machine code.
- `threads`: one BLAS thread while small matrices are solved.
- `acceleration`: Anderson acceleration of a fixed-point iteration.
- `inversion`: probabilities and quantiles from a Laplace transform.
"""
