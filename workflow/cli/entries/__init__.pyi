from ._zoo import ZOO as ZOO
from ._zoo import find_entry as find_entry
