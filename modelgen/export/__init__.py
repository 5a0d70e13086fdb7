"""Write a calibration as code, or as the tables of a controller."""
