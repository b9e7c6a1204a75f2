"""The same data on several devices, by three loaders: ours, the paper's and exact synthesis."""
