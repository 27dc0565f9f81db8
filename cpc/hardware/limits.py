"""What one job at IBM may hold."""

MAX_JOB_SHOTS = 10_000_000  # IBM's limit on circuits times shots
MAX_JOB_SECONDS = 0.8 * 3 * 3600  # IBM cancels a job after three hours, and ours is an estimate
MAX_JOB_OPERATIONS = 1_000_000  # keeps an upload, and the memory to prepare it, modest
