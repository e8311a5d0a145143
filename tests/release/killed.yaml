instances: [ft06]
seeds: 2
budget: {evaluations: 20000}
algorithms:
  - {name: psa, pilots: 2, stages: 4}
  - {name: ss-cmosa, pilots: 2, population: 6, budget: {evaluations: 200000}}
  - {name: auto, label: auto-1, objectives: [makespan], budget: {evaluations: 60000}}
  - {name: auto, label: auto-3, objectives: [makespan, total_tardiness, total_flow_time]}
  - {name: own_plan.py:Rounds, budget: {evaluations: 400}}
