# A few seconds of every kind of solver, on small classic instances.
instances: [ft06, ft10, la21]
seeds: 3
budget: {evaluations: 300000}
algorithms: [sa, auto, cmosa, cmota, pareto]
