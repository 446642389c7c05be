"""The calibration of Escanciano and Lobato's test, whose law is not smooth."""
