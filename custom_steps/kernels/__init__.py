"""Pure Numba and NumPy functions behind the steps. Private: they change without notice.

Randomness comes first: a generator, or standard draws where their number is known. Passing a
generator into Numba costs more than many of these kernels do, and a kernel that is a function of
its noise can be tested exactly. No kernel changes its arguments unless its name says so.
"""
