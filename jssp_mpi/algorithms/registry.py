"""The built-in algorithms, imported only when asked for."""

BUILT_IN = {
    "sa-manual": "jssp_mpi.algorithms.sa_manual:ManualAnnealing",
    "sa": "jssp_mpi.algorithms.sa:TunedAnnealing",
    "sase": "jssp_mpi.algorithms.sa:EquilibriumAnnealing",
    "sarh": "jssp_mpi.algorithms.sa:ReheatedAnnealing",
    "sapc": "jssp_mpi.algorithms.sa:ChaoticAnnealing",
    "psa": "jssp_mpi.algorithms.psa:ParallelAnnealing",
    "cmosa": "jssp_mpi.algorithms.cmosa:Cmosa",
    "cmota": "jssp_mpi.algorithms.cmosa:Cmota",
    "amosa": "jssp_mpi.algorithms.amosa:Amosa",
    "ss-ls": "jssp_mpi.algorithms.scatter_search:ScatterLocalSearch",
    "ss-cmosa": "jssp_mpi.algorithms.scatter_search:ScatterCmosa",
    "ss-cmota": "jssp_mpi.algorithms.scatter_search:ScatterCmota",
}
