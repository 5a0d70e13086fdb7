"""Made-up machines, and the measurements that they would give."""
