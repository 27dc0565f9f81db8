import signal

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

collect_ignore = ["support"]  # oracles, a server and a guard for other processes

# A shell's background jobs inherit an ignored Ctrl-C, which several tests need to send.
signal.signal(signal.SIGINT, signal.default_int_handler)
