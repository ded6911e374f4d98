"""What a stored matrix can be."""

from typing import TypeAlias

from qsgraph.formats.bruhat import Bruhat
from qsgraph.formats.dense import Dense
from qsgraph.formats.permutation import Permutation
from qsgraph.formats.sparse import Sparse
from qsgraph.formats.split import Split
from qsgraph.formats.sss import SSS

Value: TypeAlias = Bruhat | Dense | Permutation | Sparse | Split | SSS
