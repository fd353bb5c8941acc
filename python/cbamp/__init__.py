"""Write a prior for cbamp in Python: subclass Prior, and pass the class to serve.

    ampctl prior check --plugin my_prior.py --prior my-prior

ampctl carries this module, so it need not be installed. It needs grpcio and NumPy.
"""

from ._prior import Complexes, Component, Prior, Reals, Values, param
from ._serve import serve

__all__ = ["Complexes", "Component", "Prior", "Reals", "Values", "param", "serve"]
