"""The toolkit that kernels are written in: lanes, rows, groups, products and threads."""
