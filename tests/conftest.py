import os

from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("quick")
# Commands that tests start inherit this, and then spend no time on idle threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
