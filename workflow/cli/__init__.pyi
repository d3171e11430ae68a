from ._app import app as app
from ._array import RANKS as RANKS
from ._table import FACTOR as FACTOR
