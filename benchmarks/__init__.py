"""Studies and benchmarks. Run each as ``python -m benchmarks.<name>``."""
