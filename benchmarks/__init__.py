"""Studies and benchmarks. Run each as ``python -m benchmarks.<subject>.<script>``."""
