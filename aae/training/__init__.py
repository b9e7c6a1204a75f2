"""Training by shots in one TensorFlow loop, and the classical fit."""
