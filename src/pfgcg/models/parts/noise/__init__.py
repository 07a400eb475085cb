"""The noise: normal or Student-t (`plain.py`), or of a size that changes (`changing.py`)."""
