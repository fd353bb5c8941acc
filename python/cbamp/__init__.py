"""Write a prior or a likelihood for cbamp in Python: subclass Prior or Likelihood, and pass the class to serve.

    ampctl prior check --plugin my_prior.py --prior my-prior
    ampctl likelihood check --plugin my_sensor.py --likelihood my-sensor

ampctl carries this module, so it need not be installed. It needs grpcio and NumPy.
"""

from ._likelihood import Likelihood
from ._member import Complexes, Reals, Values, param
from ._prior import Component, Prior
from ._serve import serve

__all__ = ["Complexes", "Component", "Likelihood", "Prior", "Reals", "Values", "param", "serve"]
