"""What a model can add to the regression core. Each module or folder holds one `Part`."""
