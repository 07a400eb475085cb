"""What the rules run, each as `python -m`."""
