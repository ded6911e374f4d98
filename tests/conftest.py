import os

from hypothesis import HealthCheck, settings

_patient = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=60, **_patient)
settings.register_profile("thorough", max_examples=1500, **_patient)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
