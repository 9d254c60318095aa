title: Proofs of optimality, and the O/L of the 190 Canad problems

instances: [C, R]
time_limit: 20
memory_mb: 4000

# All problems get a short run. A longer one follows where that run's estimate of the time left
# says that the proof can end, or where its bound is near the survey's O/L.
algorithms:
  exact_20: &exact {method: exact, best_of: exact, parameters: {audit: true}}
  exact_60:
    <<: *exact
    time_limit: 60
    threads: 2
    instances: [c52, r13.7, r13.8, r14.9, r17.8, r17.9, r18.4, r18.8]
  exact_120:
    <<: *exact
    time_limit: 120
    instances: [c100_400_30_F_T_10, r16.9, r18.7, r18.8]
  exact_300:
    <<: *exact
    time_limit: 300
    instances: [c40, c45, c48, c50, c53, c55, r15.2, r17.6]
  exact_420:
    <<: *exact
    time_limit: 420
    threads: 2
    instances: [r15.5, r18.8]
  exact_600:
    <<: *exact
    time_limit: 600
    instances: [c51, c59, r13.9, r14.7, r14.8, r14.9, r15.7, r16.7, r16.8, r17.7, r18.9]
  exact_1800:
    <<: *exact
    time_limit: 1800
    instances: [c46, c58, c60, c61, r15.3]
