"""Model houses, ground motions and sensors, for demonstrations and tests."""
