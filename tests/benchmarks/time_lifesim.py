"""Print the CPU seconds that LIFEsim's SNR step takes on a P-pop text file.

Usage: python time_lifesim.py POPULATION.txt
"""

import contextlib
import os
import sys
import time

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["QT_QPA_PLATFORM"] = "offscreen"


def snr_seconds(population: str) -> float:
    """Time the SNR step alone: reading and allocation are left out, in LIFEsim's favour."""
    import lifesim

    bus = lifesim.Bus()
    bus.data.options.set_scenario("baseline")
    bus.data.catalog_from_ppop(input_path=population)
    instrument = lifesim.Instrument(name="instrument")
    bus.add_module(instrument)
    bus.add_module(lifesim.TransmissionMap(name="maps"))
    bus.connect(("instrument", "maps"))
    for kind in ("Star", "Localzodi", "Exozodi"):
        bus.add_module(getattr(lifesim, f"PhotonNoise{kind}")(name=kind))
        bus.connect(("instrument", kind))
    bus.connect(("Star", "maps"))
    start = time.process_time()
    instrument.get_snr()
    return time.process_time() - start


if __name__ == "__main__":
    with contextlib.redirect_stdout(sys.stderr):
        seconds = snr_seconds(sys.argv[1])
    print(f"{seconds:.2f}")
