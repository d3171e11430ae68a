from ._compare import compare as compare
from ._compare import is_model_of as is_model_of
from ._cross_validation import cross_validate as cross_validate
from ._information_criteria import information_criteria as information_criteria
from ._rank_comparison import compare_ranks as compare_ranks
from ._rank_comparison import with_chosen_rank as with_chosen_rank
