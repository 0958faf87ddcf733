"""The network, its coupling and its chain."""
