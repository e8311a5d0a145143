# The three-objective study of Hernández Ramírez (2021), tables 5.1 to 5.6 and 5.9: 70 instances.
instances: ["ft*", "orb*", "la*", "abz*", "yn?", "ta?1"]
objectives: [makespan, total_tardiness, total_flow_time]
due_date_factor: 1.5
seeds: 30
algorithms: [cmosa, cmota, amosa, ss-ls, ss-cmosa, ss-cmota]
