"""What `cpc protect` takes: its noise and its folder."""

from pathlib import Path

from cpc.api.folder import FILES
from cpc.base.errors import InputError
from cpc.hardware.limits import USUAL_REP_DELAY
from cpc.noise.backend_names import backend_name
from cpc.noise.model import Noise


def noise_of(
    backend: str | None, saved: Path | None, connectivity: str | None, *uniform: float
) -> tuple[Noise, float]:
    """The noise, and the seconds that its device waits between shots.

    `uniform` holds the errors of two-qubit gates, one-qubit gates and readout.
    """
    if saved is not None:
        if backend is not None or any(uniform):
            raise InputError("--noise holds the device and its errors. Leave out the others.")
        return Noise.load(saved), USUAL_REP_DELAY
    if backend is None:
        if not any(uniform):
            raise InputError(
                "Checks are chosen for the noise. Give a device, as in --backend fake_kingston, "
                "or error rates, as in --two-qubit 0.003 --readout 0.01."
            )
        return Noise.uniform(*uniform), USUAL_REP_DELAY
    if any(uniform) or connectivity == "all_to_all":
        raise InputError(
            "A backend brings its own error rates and connectivity. Give --backend alone, or "
            "--two-qubit, --one-qubit, --readout and --connectivity without it."
        )
    from cpc.hardware.calibration import device_and_rep_delay

    device, rep_delay = device_and_rep_delay(backend_name(backend))
    return Noise.from_backend(device), rep_delay


def prepared(folder: Path, circuit: Path) -> Path:
    """`folder`, if it can take the files. Better to learn that before the search than after."""
    if any((folder / name).resolve() == circuit.resolve() for name in FILES.values()):
        raise InputError(f"The checked circuit would replace {circuit}. Give another --out.")
    if not next(path for path in (folder, *folder.absolute().parents) if path.exists()).is_dir():
        raise InputError(f"--out {folder} is a file, or lies in one. Give a folder.")
    return folder
