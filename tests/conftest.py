from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from hypothesis.internal.constants_ast import Constants

# Hypothesis mixes in the literals of whichever modules happen to be imported. That would make a test's
# examples depend on the tests that ran before it, whatever the seed.
providers._get_local_constants = Constants

# Seeded, and with no deadline: the first example pays for compiling.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
