"""How the core is specialised for one exported model. native/core/build_options.h says what each macro means."""

import numpy as np
from numpy.typing import NDArray

from edge_emg import _core
from edge_emg.export.c_text import number_lines
from edge_emg.pipeline.description import Description

LEFT_OUT = ("path_avx2.c", "path_vector128.c", "filter_sections.c")  # the core's files that no export has


class ExportBuild:
    """The core as it is built for one description.

    constants    the description's, from `Pipeline.constants`
    specialised  the same as this build wants them: the rate is a float, and the filter is in the macros
    chosen       the fields of its emg_export_build, such as `memory_bytes`, which `emg_create` needs on a 32- or
                 64-bit target, and the `packed_bits` of a sample in its history, 0 for a float
    designed     the arrays that filter.c makes from the macros, by name
    """

    def __init__(self, description: Description) -> None:
        pipeline = _core.Pipeline(description)
        self.constants, self.chosen = pipeline.constants(), _core.export_build(pipeline)
        self.specialised = self.constants | {
            "input": self.constants["input"] | {"rate_hz": np.float32(description.rate_hz)},
            "filter": self.constants["filter"] | {"sections": None},
        }
        coefficients = np.array(self.chosen["coefficients"], np.float32)
        if (coefficients == coefficients[0]).all():
            coefficients = coefficients[0]
        self.designed = {
            "emg_filter_coefficients": coefficients.ravel() if coefficients.size else np.zeros(1, np.float32),
            "emg_filter_dc_gains": np.array(self.chosen["dc_gains"], np.float32),
        }

    def macros(self) -> dict[str, str]:
        """What stands before the core's own build_options.h."""
        chosen = self.chosen
        return {
            "EMG_EXPORTED": "1",
            "EMG_SINGLE_PRECISION": "1",
            "EMG_USED_FEATURES": f"{chosen['features']:#x}u",
            "EMG_USED_PASSES": f"{chosen['passes']:#x}u",
            "EMG_USED_PARTS": f"{chosen['parts']:#x}u",
            "EMG_PACKED_BITS": str(chosen["packed_bits"]),
            "EMG_FILTER_SECTIONS(form)": "((form) == 0 ? {}u : (form) == 1 ? {}u : {}u)".format(*chosen["sections"]),
            "EMG_FILTER_COEFFICIENTS": _floats(self.designed["emg_filter_coefficients"]),
            "EMG_FILTER_DC_GAINS": _floats(self.designed["emg_filter_dc_gains"]),
            "EMG_FILTER_DIFFERENCED": f"{chosen['differenced']:#x}u",
        }


def _floats(values: NDArray[np.float32]) -> str:
    return ", \\\n    ".join(number_lines(values, 6))
