from pymc_multiway import custom_steps as custom_steps
from pymc_multiway import datasets as datasets
from pymc_multiway import distributions as distributions
from pymc_multiway import models as models
from pymc_multiway.workflow import *  # noqa: F403

__version__: str
