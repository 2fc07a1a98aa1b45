"""The deep agents' update and policy for the CPU: BLAS products between compiled passes.

Arrays here are float32 and [features, batch], the transpose of torch's, so that each feature's or
device's batch is contiguous and every inner loop runs in SIMD.
"""
