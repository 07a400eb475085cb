"""What `python -m pfgcg_study` does."""
