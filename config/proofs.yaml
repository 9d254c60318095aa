title: Proofs of optimality, and the O/L of the 190 Canad problems

instances: [C, R]
time_limit: 20
memory_mb: 4000

# All problems get a short run. A longer one follows where that run's estimate of the time left
# says that the proof can end, or where its bound is near the survey's O/L.
algorithms:
  exact_20: &exact {method: exact, parameters: {audit: true}}
