from ._cross_validation import cross_validate as cross_validate
from ._rank_comparison import compare_ranks as compare_ranks
from ._rank_comparison import information_criteria as information_criteria
