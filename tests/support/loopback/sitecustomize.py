"""Guards every Python process that has this folder on its PYTHONPATH."""

import sys

from guard import refuse_others

sys.addaudithook(refuse_others)
