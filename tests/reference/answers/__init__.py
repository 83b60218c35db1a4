"""The reference models restated in CVXPY, one module a topic and one function a model."""
