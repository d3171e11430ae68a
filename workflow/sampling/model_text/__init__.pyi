from ._model_text import ModelText as ModelText
from ._model_text import level_list as level_list
from ._model_text import out_of as out_of
