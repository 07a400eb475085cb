#!/usr/bin/env python3
"""Cancels the jobs with the given numbers."""

import sys

from schedulers import cancel

sys.exit(cancel(*sys.argv[1:]))
