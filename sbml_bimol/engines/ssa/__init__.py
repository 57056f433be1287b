"""The stochastic simulation algorithm (SSA).

`sampler` is the way in. It hands a system's `tables` to the driver in `compiled`, which steps the runs with one of two
kernels: the one that `lanes` generates for the network, or the dependency-graph kernel that serves any network.

A *lane* makes one run at a time, and a kernel may step many lanes at once.
"""
