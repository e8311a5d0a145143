"""Everything that an algorithm of your own may rely on. See docs/own-algorithms.md."""

from jssp_mpi.algorithms.base import Algorithm, Budget, Context, Plan, Run, Task, TaskResult
from jssp_mpi.algorithms.front import Front, merged
from jssp_mpi.algorithms.plugins.function import from_function
from jssp_mpi.algorithms.search import Search

__all__ = [
    "Algorithm",
    "Budget",
    "Context",
    "Front",
    "Plan",
    "Run",
    "Search",
    "Task",
    "TaskResult",
    "from_function",
    "merged",
]
