"""A task's settings, and seeds that follow from the point and never from its place in a sweep."""

from cpc.study.schema import Settings
from cpc.workflow.plan.task import Task, digest


def settings_of(task: Task) -> Settings:
    """Keys that the task does not read have their defaults."""
    return Settings.model_validate(
        {k: v for k, v in task.spec.items() if k in Settings.model_fields}
    )


def point_seed(purpose: str, settings: Settings, instance: int, *more: object) -> int:
    payload = settings.payload.family, settings.payload.qubits, settings.payload.depth
    return int(digest(purpose, settings.seed, payload, instance, more)[:15], 16)
