"""What the speed jobs share: measuring, the data and models, the peers, and writing the page.

The names are in __init__.pyi, and each loads on first use. A process that only starts or watches a
job must not load NumPy or PyMC, since pages that it shared with the job would lower the job's
measured memory.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
