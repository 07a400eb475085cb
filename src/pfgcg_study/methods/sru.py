"""A statistical recurrent unit for each target. See `pfgcg_study.methods._sru`."""

from pfgcg_study.methods._deep import recurrent_method

METHOD = recurrent_method("SRU", economy=False)
