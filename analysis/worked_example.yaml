# The study behind worked_example.py. Its budget is in evaluations, so it repeats exactly.
output: results/worked_example.h5
instances: [ft10]
objectives: [makespan, total_tardiness]
seeds: 10
budget: {evaluations: 1e6}
algorithms: [cmosa, cmota, amosa, ss-ls]
