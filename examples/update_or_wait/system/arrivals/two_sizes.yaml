_target_: two_sizes.TwoSizes
sample_energy_j: 0
size_min_bits: 10000
size_max_bits: 90000
