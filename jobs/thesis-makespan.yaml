# The makespan study of Hernández Ramírez (2021), tables 3.5 and 3.7 to 3.12: 25 instances.
instances: [ft06, ft10, ft20, "yn?", "ta?1", "orb0[1-5]", la01, la06, la16, la21, la26]
objectives: [makespan]
seeds: 30
algorithms:
  # The stated chain of one move an operation cannot account for table 3.5's times or errors.
  - {name: sa-manual, chain_moves: 10000}
  - sa
  - sase
  - sarh
  - sapc
  - {name: psa, label: psa-2, chains: 2}
  - {name: psa, label: psa-4, chains: 4}
