"""The built-in algorithms, imported only when asked for."""

BUILT_IN = {
    "sa": "jssp_mpi.algorithms.sa:TunedAnnealing",
    "cmosa": "jssp_mpi.algorithms.cmosa:Cmosa",
    "cmota": "jssp_mpi.algorithms.cmosa:Cmota",
}
