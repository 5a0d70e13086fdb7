"""A machine as its owner declares it: the chain, its axes and their error motions."""
