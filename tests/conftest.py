import os

from hypothesis import settings

os.environ |= {"MLFLOW_DISABLE_TELEMETRY": "true", "DVC_NO_ANALYTICS": "1"}
os.environ.pop("MLFLOW_TRACKING_URI", None)

# No deadline: the first example pays for compiling a kernel.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")
