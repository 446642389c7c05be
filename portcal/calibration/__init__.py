"""Models that turn counts into corrections, and the coefficient sets they emit."""
