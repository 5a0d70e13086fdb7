"""Where to measure: the poses that leave the least error, and the uncertainty to expect from them."""
