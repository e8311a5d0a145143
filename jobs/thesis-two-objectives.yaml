# The two-objective study of Hernández Ramírez (2021), table 5.8: 15 instances.
instances: ["ft*", "abz[5-8]", "la2[6-8]", "orb0[1-5]"]
objectives: [makespan, total_tardiness]
due_date_factor: 1.5
seeds: 30
algorithms: [cmosa, cmota]
