instances: [ft06, shop.csv]
seeds: 2
budget: {evaluations: 4000}
algorithms:
  - {name: sa, alpha: [0.9, 0.95], pilots: 2}
  - {name: cmosa, pilots: 2, starts: 2}
  - {name: auto, objectives: [makespan]}
  - {name: tabu, tenure: 5}
  - {name: pareto, objectives: [total_flow_time]}
  - {name: own_plan.py:descent, budget: {evaluations: 100}}
